# Sourced by the scripts that need packages, from the top of the project.

# use_environment NAME [REQUIREMENT...]: make .venv-NAME with finalsize, and put it on the PATH.
# It gets the pins of scripts/requirements/NAME.txt, or else the requirements that are given, as pip
# takes them. It is made with $PYTHON, and kept until the pins, the requirements or setup.cfg change.
use_environment() {
    local name="$1" folder="$PWD/.venv-$1" python="${PYTHON:-python3}" wanted
    shift
    if [ $# -eq 0 ]; then
        set -- --requirement "scripts/requirements/$name.txt"
        wanted="$(cat "$2" setup.cfg && pwd)"
    else
        wanted="$(printf '%s\n' "$@" && cat setup.cfg && pwd)"
    fi
    # Without cached bytecode, every start would spend seconds on compiling SciPy and pandas.
    unset PYTHONDONTWRITEBYTECODE
    if ! cmp -s - "$folder/installed" <<<"$wanted"; then
        if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
            echo "finalsize needs Python 3.11 or later. Name one, as in PYTHON=python3.12 $0" >&2
            exit 1
        fi
        echo "Installing packages into .venv-$name" >&2
        "$python" -m venv --clear "$folder"
        local pip=("$folder/bin/python" -m pip install --quiet --disable-pip-version-check)
        local packages=("$@" --editable .)
        # uv is many times faster, but only pip knows of a mirror that is set in pip's own files.
        { "${pip[@]}" "uv==0.13.15" && "$folder/bin/uv" pip install --quiet --python "$folder/bin/python" "${packages[@]}"; } ||
            "${pip[@]}" "${packages[@]}"
        echo "$wanted" >"$folder/installed"
    fi
    export PATH="$folder/bin:$PATH"
}

# pythons: each final release of Python from 3.11 on the PATH or in pyenv, as "MINOR PATH", oldest first.
pythons() {
    local python
    local say='import sys; v = sys.version_info; v >= (3, 11) and v[3] == "final" and print(v[1], sys.executable)'
    for python in python3 python3.{11..30} "${PYENV_ROOT:-${HOME:-}/.pyenv}"/versions/3.*/bin/python; do
        "$python" -c "$say" 2>/dev/null || true
    done | sort -n
}
