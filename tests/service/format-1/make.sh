#!/bin/sh
# Made store.db, as `sh make.sh QUAQ` with the binary's full path. Never make it again: it stands for users' stores.
# Its lease and its timer have run out whenever it is opened.
set -eu
quaq=$1 here=$(cd "$(dirname "$0")" && pwd) scratch=$(mktemp -d)
cd "$scratch"

echo 'queue go = "in", out; schedule Add(x, n) { out[{x + n}]; }' >lib.qq
cat >main.qq <<'END'
import "lib.qq";
const N = 1;
queue sent;
spawn sent[6];
replicate { go[~("add" * x^)]; call Add(x, N); }
replicate { go[~("outer" * a^)]; replicate { go[~("inner" * b^)]; out[a * b]; } }
spawn { go[~("x" * x^), ~("y" * y^)]; out[{x + y}]; }
spawn { let pair = [1 * 2]; go[~pair]; out["exact"]; }
spawn new (p) { let k = 3; spawn p[process { out[{k * 7}]; }]; go[~"job"]; p[job^]; run job; }
spawn new (a, b) { fuse(a, b); spawn a[9]; go[~"fused"]; b[v^]; out[v]; }
spawn go[() { 1 :=: ~2; }];
let x = 1;
parallel {
  for i in 0..2 { let x = 5; go[~("round" * x^)]; spawn out[i * x]; }
  go[~"branch"];
  stop;
}
out[x];
END
echo 'queue q; q[1];' >echo.qq
echo 'print "before"; print 1 / 0;' >fault.qq
echo '(post (queue "posted") 7) (post (queue "started") 1) (take (queue "never"))' >script.adl
echo 'queue timer; new (p) { select { case p[_]: stop; after 1000: timer[4]; } }' >timer.qq
echo 'queue computed; let k = 5; for i in 0..30000000 {} computed[k];' >compute.qq
echo 'x = price(1);' >tax.rules
printf 'key,price\n1,8\n' >prices.csv
echo 'object [ nucleus.export("nine", interface( get()->(Integer) [ 9 ] )) ]' >nine.dpl

"$quaq" serve main.qq -D N=10 --listen 127.0.0.1:0 --data data >address &
server=$!
trap 'kill $server' EXIT
until [ -s address ]; do sleep 0.1; done
q() { "$quaq" "$@" --server "$(sed -n 's/^listening on //p' address)"; }
name() { q post names "\"$1\""; }

q post values 'top * true * -7 * 1.25 * "é" * port other' --key once
q post values '<p:a xmlns:p="urn:p" k="v"><p:b>t</p:b></p:a>'
q fuse values alias
q post long "$(yes '1 *' | head -600) top"
q post menu '(5)[left: (w, w) {} | right: (2, _) {}]'
q post recording '()[(a # b) # (b * a)]'
q post demands 'inl(_) # inr(~2) # ?x^ # ~<a k={v^}><b>{t^}</b></a> # (_ @ ~4)'
q post in '"outer" * 1'
q post in '"x" * 1'
q spec put echo echo.qq

handle=$(q new-queue)
q post "$handle" 2
name "$handle"
session=$(q session new)
q session eval "$session" '(define next (let ((n 0)) (lambda () (set! n (+ n 1))))) (define q (newQueue)) (next)'
name "$session"
q post pair 20
name "$(q query pair 'a^, b^' --wait 0 --json | sed 's/.*"id": *"\([^"]*\)".*/\1/')"
name "$(q eval '(+ 1 2)' --eventual)"
name "$(q submit fault.qq)"
name "$(q submit script.adl)"
q take started --wait 10000
q submit tax.rules --table price=prices.csv
q submit nine.dpl

q post leased 1
q take leased --lease 1000
q submit timer.qq
q submit compute.qq
trap - EXIT
kill $server
wait $server
cp data/store.db "$here/store.db"
rm -r "$scratch"
