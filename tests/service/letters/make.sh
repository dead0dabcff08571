#!/bin/sh
# Made format-N.jsonl, as `sh make.sh QUAQ N` with the full path of the first binary that had that format. Never make one
# again: it stands for users' streams. It needs nats-server and python3.
set -eu
quaq=$1 format=$2 here=$(cd "$(dirname "$0")" && pwd) scratch=$(mktemp -d)
cd "$scratch"

cat >1.qq <<'END'
queue jobs, more, results;
schedule Fill(list, n) { if n > 0 { call Fill([1 * list], n - 1); } else { jobs[list]; } }
let k = 3;
more[process { results[{k * 7}]; }];
call Fill([top], 600);
END
cat >2.qq <<'END'
queue jobs, more, results;
fn total(items) { return sum(item * item for item in items); }
let items = set(1, 2, 3);
more[process { results[{total: total(items)}]; }];
jobs[{null} * set(1, 2) * ()[{a: _} # ~{b: _}]];
jobs[{(n): list(n) for n in 0..300}];
END

nats-server --jetstream --addr 127.0.0.1 --port 14333 --store_dir broker 2>/dev/null &
broker=$!
trap 'kill $broker' EXIT
sleep 1
"$quaq" serve "$format.qq" --listen 127.0.0.1:0 --data data --nats 127.0.0.1:14333 --node "format$format" --share jobs,more &
node=$!
sleep 5
kill $node
wait $node
python3 - >"$here/format-$format.jsonl" <<'END'
import base64, itertools, json, socket
link = socket.create_connection(("127.0.0.1", 14333)).makefile("rw", newline="")
link.write('CONNECT {"verbose":false}\r\nSUB inbox 1\r\n')
for position in itertools.count(1):
    request = json.dumps({"seq": position})
    link.write(f"PUB $JS.API.STREAM.MSG.GET.quaq-t-default inbox {len(request)}\r\n{request}\r\n")
    link.flush()
    answer = json.loads(next(line for line in link if line.startswith("{")))
    if "message" not in answer:
        break
    print(base64.b64decode(answer["message"]["data"]).decode())
END
cd / && rm -r "$scratch"
