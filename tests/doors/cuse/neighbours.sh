# The steps of test_neighbours.py, as root in a guest. Each leaves its output in a file of its own name.
# Python starts slowly there, so most orders go straight to the control socket.

# In the shared folder, an append can land on the one before it if the file is read between them.
export log=/run/serve.log

serve() {
  exec 9< <(exec setsid v4l2-mock serve "$@" 2>>"$log")
  server=$!
  read -r -u 9
}

stop() {
  kill "$server"
  wait "$server"
}

order() {
  python -IS -c 'import glob, json, socket, sys
line = socket.socket(socket.AF_UNIX)
line.connect(*glob.glob("/run/v4l2-mock/control-*"))
for operation, _, option in (word.partition("=") for word in sys.argv[2:]):
    arguments = {"node": sys.argv[1]} | ({"same_names": True} if option else {})
    line.sendall(json.dumps({"op": operation, "args": arguments}).encode() + b"\n")
    print(json.loads(line.recv(4096)).get("error", "done"))' "$@"
}

# A look may meet files that are just being removed, and complain.
await() {
  local deadline=$((SECONDS + 120))
  until eval "$1" 2>/dev/null || ((SECONDS > deadline)); do sleep 0.2; done
}

nodes() {
  find /dev -maxdepth 1 \( -name 'video*' -o -name 'v4l-subdev*' -o -name 'media*' \) -print0 | sort -z |
    xargs -0r stat -c '%n %t:%T %G %a'
}

leftovers() {
  nodes
  find /run/v4l2-mock ! -type d -o -name 'v4l2-mock.*' -o -name vim2m.0
}

kill_and_list_leftovers() {
  kill -KILL -- "$1"
  wait "$server" 2>/dev/null
  await '[[ -z $(leftovers) ]]'
  leftovers
}

load_vivid() {
  modprobe vivid n_devs=1 node_types=0x1
}

as_user() {
  setpriv --reuid 65534 --regid 65534 --groups video "$@"
}

advice() {
  "$@" python -c 'from v4l2_mock.doors.cuse.availability import cuse_problem; print(cuse_problem())'
}

with_own_dev() {
  unshare --mount bash -c 'mount -t tmpfs -o mode=755 tmpfs /dev && exec "$@"' - "$@"
}

{
  advice env
  advice with_own_dev
  modprobe cuse
  advice with_own_dev
  as_user v4l2-mock serve 2>&1 | head -1
} >advice

# A real driver comes while our device is unplugged.
serve -p camera-sensor
nodes >ours
order video0 unplug >/dev/null
load_vivid
nodes >real
{ v4l2-mock ctl plug --same-names video0 2>&1; echo "status $?"; v4l2-mock ctl status | head -1; } >refused
leftovers | grep -v -e /control- -e /door- -e dma >after-refusal
modprobe -r vivid
{ order video0 plug; nodes; } >plugged-again

# A real driver comes while ours is plugged in, and goes again.
: >"$log"
load_vivid
await 'grep -q media0 "$log" && grep -q video0 "$log"'
modprobe -r vivid
nodes >after-clash
cp "$log" clash.log

# Something else takes the place of a node.
touch target
chmod 600 target
ln -sf "$PWD/target" /dev/v4l-subdev0
{ order video0 unplug plug=same-names; nodes | cut -d' ' -f1; stat -c '%G %a' target; } >linked
rm /dev/v4l-subdev0

load_vivid
stop
nodes >after-stop
modprobe -r vivid

serve -p camera-sensor -p vim2m
order video0 unplug plug >/dev/null
kill_and_list_leftovers "-$server" >group-killed

# The cleaner is killed too, so the next server has to do its work.
serve -p camera-sensor
order video0 unplug plug >/dev/null
kill -KILL $(<"/proc/$server/task/$server/children") "$server"
wait "$server" 2>/dev/null
nodes >both-killed
serve -p webcam --control-group video
leftovers | grep -e subdev -e media -e /control- >next-server
first=$server

serve -p hdmi-capture
for words in "status --json" "unplug video1" "fault read:hang"; do
  as_user v4l2-mock ctl $words >"ctl-${words%% *}.out" 2>"ctl-${words%% *}.err"
  echo $?
done >ctl-statuses
unshare --mount bash -c 'mount -t tmpfs tmpfs /run && v4l2-mock ctl clear; echo "status $?"' >ctl-elsewhere 2>&1
kill -KILL "$server"
wait "$server" 2>/dev/null
await '! leftovers | grep -q video1 && [[ $(leftovers | grep -c /control-) == 1 ]]'
{ leftovers | grep -e /dev/video -e 'v4l2-mock\.[0-9]*$' | sort; v4l2-ctl -I; } >survivor
server=$first
stop

# As in a container, every node is the server's own work.
export -f serve await nodes leftovers kill_and_list_leftovers
unshare --mount bash -c '
  cuse=$(stat -c "0x%t 0x%T" /dev/cuse)
  mount -t tmpfs -o mode=755 tmpfs /dev
  mknod /dev/cuse c $cuse
  mknod -m 666 /dev/null c 1 3
  ln -s /proc/self/fd /dev/fd
  serve -p webcam
  nodes
  kill_and_list_leftovers $server' >own-dev

{ v4l2-mock serve -p webcam 2>&1 >/dev/full; echo "status $?"; leftovers; } >full-output
: >"$log"
serve -p webcam --trace /dev/full
true </dev/video0
{ stop; echo "status $?"; cat "$log"; } >full-trace
