#!/bin/sh
# Made store.db, as `sh make.sh QUAQ` with the binary's full path. Never make it again: it stands for users' stores.
# It holds what format 2 has added to format 1. Its lease has run out whenever it is opened.
set -eu
quaq=$1 here=$(cd "$(dirname "$0")" && pwd) scratch=$(mktemp -d)
cd "$scratch"

echo 'queue three; three[x^, y^, z^]; print x + y + z;' >join.qq
echo 'queue three; three[2]; print "taken";' >partner.qq
echo 'queue leased, never; spawn leased[4]; never[_];' >sender.qq

"$quaq" serve --listen 127.0.0.1:0 --data data >address &
server=$!
trap 'kill $server' EXIT
until [ -s address ]; do sleep 0.1; done
q() { "$quaq" "$@" --server "$(sed -n 's/^listening on //p' address)"; }
name() { q post names "\"$1\""; }

name "$(q submit join.qq)"
sleep 0.5
q post three 1
name "$(q submit partner.qq)"
name "$(q submit sender.qq)"
sleep 0.5
q take leased --lease 1000
trap - EXIT
kill $server
wait $server
cp data/store.db "$here/store.db"
rm -r "$scratch"
