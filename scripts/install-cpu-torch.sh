#!/bin/sh
# Installs torch's CPU build. On Linux, PyPI's default build brings several GB of CUDA libraries.
set -eu

# A CPU wheel that pip is already configured to find needs no further index.
"$PYTHON" -m pip install --quiet "$TORCH+cpu" 2>/dev/null && exit 0
"$PYTHON" -m pip install --quiet --index-url "$TORCH_INDEX" "$TORCH"
