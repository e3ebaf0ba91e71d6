# The steps of test_cuse.py, as root with /dev/cuse. Each leaves its output in a file of its own name.
# `serve` takes the first free numbers, so the transcripts need a machine with no camera.

serve() {
  exec 9< <(exec v4l2-mock serve "$@" 2>>serve.log)
  server=$!
  for argument in "$@"; do [[ $argument == -p ]] && read -r -u 9 line && echo "$line"; done
}

stop() {
  kill "$server"
  wait "$server"
  echo "status $?"
}

as_user() {
  setpriv --reuid 65534 --regid 65534 "$@"
}

serve -p "$TESTS/conformance/video-nodes.yaml" -p "$TESTS/conformance/subdevs.yaml" --control-group video >announced
for name in video-nodes subdevs; do
  python "$TESTS/conformance/replay.py" "$TESTS/conformance/$name.jsonl"
done >replayed 2>&1
as_user --groups video v4l2-mock ctl status 2>&1 | head -1 >grouped
stat -c '%F %t %G %a' /dev/video0 /dev/v4l-subdev0 >nodes
{ stop; compgen -G '/dev/video*'; compgen -G '/dev/v4l-subdev*'; find /run/v4l2-mock -type s -o -type f; } >stopped

printf 'version: 1\nextends: webcam\n---\nversion: 1\nnodes: {codec: {type: placeholder, number: 10}}\n' >board.yaml
{
  serve -p board.yaml
  read -r -u 9 line && echo "$line"
  v4l2-mock ctl unplug video0
  compgen -G '/dev/video*'
  v4l2-ctl -d 10 --get-priority
  stop
} >several 2>&1

serve -p uvc-webcam >/dev/null
./extension_unit >extension 2>&1
stop >/dev/null

serve -p webcam -p hdmi-capture -p hdmi-output -p sdi-capture >/dev/null
for number in 0 1 2 3; do v4l2-compliance -d $number; done >compliance 2>&1
./capture /dev/video0 userptr 3 >userptr.raw
./capture /dev/video0 read 3 >read.raw
v4l2-mock run --attach -- ffmpeg -v fatal -f v4l2 -input_format yuyv422 -i /dev/video0 -frames 3 -c copy -f rawvideo attached.raw
v4l2-mock run --attach -- ./camera poller 2 calm >go 2>&1
./narrow
{
  v4l2-ctl -d 1 -i 1 >/dev/null
  v4l2-mock run --attach -- sh -c 'v4l2-ctl -d 1 -I; v4l2-ctl -d 1 -i 0 >/dev/null'
  v4l2-ctl -d 1 -I
} >shared 2>&1

{
  attached=(env LD_PRELOAD="$LIBRARY" V4L2_MOCK_ROOT=/run/v4l2-mock dd if=/dev/video0 of=/dev/null count=1 status=none)
  as_user --clear-groups "${attached[@]}"
  as_user --groups video "${attached[@]}" && echo "group video may attach"
  as_user --groups video ./capture /dev/video0 userptr 2 | wc -c
  as_user --groups video v4l2-mock ctl clear
} >others 2>&1

{
  v4l2-mock ctl fault SUBSCRIBE_EVENT:node=video1:signal=no-link:after=500ms
  v4l2-ctl -d 1 --query-dv-timings | head -1
  PYTHONPATH=$TESTS python -c 'import client, select
video = client.Node("/dev/video1")
video.subscribe()
print(video.poll(select.POLLPRI, 60) == select.POLLPRI, video.call("DQEVENT").type)'
  v4l2-ctl -d 1 --query-dv-timings | head -1
  v4l2-mock ctl fault frame:node=video0:when=1:unplug
  exec 8</dev/video0
  dd of=/dev/null bs=1M status=none <&8
  test -e /dev/video0 || echo gone
  v4l2-mock ctl plug --same-names video0
  v4l2-ctl -I
  dd of=/dev/null count=1 status=none <&8
  exec 8<&-
} >faults 2>&1

v4l2-mock ctl fault unplug:hang
v4l2-mock ctl fault frame:node=video1:stall
dd if=/dev/video1 of=/dev/null status=none &
killed=$!
v4l2-mock ctl wait streaming --node video1 --timeout 600 >/dev/null
v4l2-mock ctl fault frame:node=video3:stall
dd if=/dev/video3 of=/dev/null status=none 2>forgotten &
forgotten=$!
v4l2-mock ctl wait streaming --node video3 --timeout 600 >/dev/null
v4l2-mock ctl fault start:node=video1:unplug
v4l2-mock ctl fault start:node=video3:unplug
{
  v4l2-mock ctl status | grep -c 'the rule unplug:hang holds it'
  kill -KILL $killed
  wait $killed
  echo "status $?"
} >killed 2>/dev/null

v4l2-mock ctl fault read:hang
dd if=/dev/video0 of=/dev/null status=none 2>ended &
reader=$!
until v4l2-mock ctl status | grep -q 'read:hang (seen 1'; do :; done
stop >status
wait $reader $forgotten
cat status >>ended
