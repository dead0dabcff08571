#!/bin/sh
# Made store.db, as `sh make.sh QUAQ` with the binary's full path. Never make it again: it stands for users' stores.
# It holds what format 3 has added: each token, each point, each variable that has no name in the text, and calls in parts.
set -eu
quaq=$1 here=$(cd "$(dirname "$0")" && pwd) scratch=$(mktemp -d)
cd "$scratch"

cat >waiting.qq <<'END'
queue go = "in", out;
const LEAST = twice(2);
fn twice(x) { return 2 * x; }
fn down(n) {
  if n == 0 { go[~{deep: by^}]; return 1 / by; }
  let below = down(n - 1);
  return below + n;
}
spawn { let held = {k: set(null)}; try { down(70); } catch problem { out[held * kind(problem)]; } }
spawn { let most = 9; go[~{n: n^} where n > LEAST && n < most]; out[n]; }
spawn for key in {a: 0, b: 0} { go[~{key: key}]; out[key]; }
spawn { parallel for i in list(1, 2) { go[~{branch: i}]; } out["joined"]; }
spawn new (desk) { spawn { desk[n^ # reply^]; go[~"answer"]; reply[{n + 1}]; } let answer = ask(desk, 1); out[answer]; }
END
cat >computing.qq <<'END'
queue start, computed;
const ROUNDS = 20000000;
fn count(n) { return if n == 0 { 0 } else { count(n - 1) }; }
spawn { start[_]; var n = 0; try { fail 1; } catch one { while n < ROUNDS { n += one; } } computed[1 * n]; }
spawn { start[_]; var n = 0; show n; while n < ROUNDS { n += 1; } computed[2 * n]; }
spawn { start[_]; let k = 3; computed[3 * {k * k + sum(count(ROUNDS) + i for i in list(1, 2))}]; }
END
echo 'queue q; fn one() { return 1; } q[one()];' >spec.qq

"$quaq" serve --listen 127.0.0.1:0 --data data >address &
server=$!
trap 'kill $server' EXIT
until [ -s address ]; do sleep 0.1; done
q() { "$quaq" "$@" --server "$(sed -n 's/^listening on //p' address)"; }

q submit waiting.qq
q submit computing.qq
q spec put one spec.qq
q post values '{"id": 7, "lines": [{"sku": "A"}], "note": null, "tags": set(1, 2)}'
q post values 'list(i for i in 0..300)'
q post values 'set(i for i in 0..300)'
q post values '{(i): -i for i in 1..300}'
q post holes '{id: 7, wants: ~5}'
sleep 0.5
q post start '0, 0, 0'
sleep 0.02
trap - EXIT
kill $server
wait $server
for word in '"null"' '"list"' '"set"' '"map"' '"pieces"' '"fields"' '"wanted_fields"' '"where"' '"callers"' '"outer"' \
  '"call"' '"catch"' '"show"' '(items)' '(index)' '(so far)' '(reply)' '"(0:'; do
  grep -qF "$word" data/store.db || { echo "it lacks $word"; exit 1; }
done
cp data/store.db "$here/store.db"
rm -r "$scratch"
