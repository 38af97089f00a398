#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# Usage: exports_test.sh NM LIBRARY [OBJECT...]
# The library must export every public function of the objects, and nothing private. Without
# objects it is a Python extension, and must export its entry point alone.
set -euo pipefail
export LC_ALL=C
nm=$1 library=$2
shift 2

# By mangled name: functions, type information and vtables in rmfec::, outside detail:: and Impl.
public() {
  local ours='^_Z(NK?|T[ISV]N)5rmfec'
  grep -E "$ours" | grep -Ev "$ours((6blocks)?6detail|[0-9]+[A-Za-z]+4Impl)" | sort -u
}

exported=$("$nm" -D --defined-only "$library" | cut -d ' ' -f 3 | sort)
if (($#)); then
  allowed=$(public <<<"$exported")
  needed=$("$nm" --defined-only "$@" | sed -n 's/.* T //p' | public)
else
  needed=PyInit_$(basename "$library" | cut -d . -f 1)
  allowed=$needed
fi

faults=$(
  comm -23 <(echo "$exported") <(echo "$allowed") | sed 's/^/private, but exported: /'
  comm -23 <(echo "$needed") <(echo "$exported") | sed 's/^/public, but not in exports.map: /'
)
[[ -z $faults ]] && exit
c++filt <<<"$faults"
exit 1
