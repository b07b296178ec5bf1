# Reads `objdump -dC --no-show-raw-insn` of Thumb code, and prints the most stack that any chain of
# calls can use. A call through a pointer may reach any closure, or any function with no other caller.

BEGIN { FS = "\t" }

/^[0-9a-f]+ <.*>:$/ {
    current = $0
    sub(/ .*/, "", current)
    sub(/^0+/, "", current)
    frame[current] += 0
    is_closure[current] = /closure#[0-9]+}>:$|::call_(once|mut)/
    is_exported[current] = / <fwm_[a-z_]+>:$/
}

$2 ~ /^push/ { frame[current] += 4 * split($3, registers, ",") }
$2 ~ /^stmdb/ && $3 ~ /^sp!/ { frame[current] += 4 * (split($3, registers, ",") - 1) }
($2 ~ /^sub/ && $3 ~ /^sp,/) || $3 ~ /\[sp, #-[0-9]+\]!/ {
    sub(/.*#-?/, "", $3)
    frame[current] += $3
}

$2 ~ /^bl?x/ && $3 != "lr" { calls_pointer[current] = 1 }
$2 ~ /^b/ && $3 ~ /^[0-9a-f]+ </ && $3 !~ /\+0x[0-9a-f]+>$/ {
    sub(/ .*/, "", $3)
    calls[current, $3] = is_called[$3] = 1
}

function depth(caller,    callee, below, deepest) {
    on_path[caller] = 1
    for (callee in frame) {
        if ((caller, callee) in calls && on_path[callee]) recurses = 1
        if (on_path[callee] || is_exported[callee]) continue
        if ((caller, callee) in calls || (calls_pointer[caller] && (is_closure[callee] || !is_called[callee]))) {
            below = depth(callee)
            if (below > deepest) deepest = below
        }
    }
    on_path[caller] = 0
    return frame[caller] + deepest
}

END {
    for (entry in frame) {
        if (is_exported[entry] && depth(entry) > most) most = depth(entry)
    }
    print most
    exit recurses
}
