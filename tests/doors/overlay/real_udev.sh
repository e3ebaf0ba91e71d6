# The steps of test_real_udev.py, beside a real udevd and vivid. Each leaves its output in a file of its own name.

export SYSTEMD_IGNORE_CHROOT=1
/lib/systemd/systemd-udevd --daemon 2>/dev/null
modprobe cuse

describe() {
  udevadm info "/dev/video0" >"$1.video"
  udevadm info /dev/media0 >"$1.media"
  udevadm info "$(realpath /sys/class/video4linux/video0/device)" >"$1.parent"
}

until_in() {
  until grep -qs -- "$2" "$1"; do sleep 0.1; done
}

# watch NAME [WRAPPER...]: record events in NAME.udev and NAME.dev, until `stop_watching`.
watch() {
  local name=$1
  shift
  "$@" udevadm monitor >"$name.udev" &
  watchers=$!
  "$@" inotifywait -m -e create,delete --format '%e %f' /dev >"$name.dev" 2>"$name.ready" &
  watchers+=" $!"
  until_in "$name.udev" KERNEL
  until_in "$name.ready" established
}

# An event of the machine's own, after which all earlier ones have been heard.
stop_watching() {
  udevadm settle
  echo change >/sys/devices/virtual/mem/zero/uevent
  mkdir "/dev/end-of-$1"
  until_in "$1.udev" 'UDEV.*mem/zero'
  until_in "$1.dev" end-of
  kill $watchers
}

replug_vivid() {
  echo vivid.0 | tee /sys/bus/platform/drivers/vivid/{unbind,bind} >/dev/null
}

serve() {
  exec 9< <(exec v4l2-mock serve "$@")
  servers+=" $!"
  read -r -u 9 _
}

modprobe vivid n_devs=1 node_types=0x1 num_inputs=1 input_types=0
udevadm settle
describe real
watch real
replug_vivid
stop_watching real

export -f describe until_in watch stop_watching replug_vivid
v4l2-mock run -p camera-sensor -- bash -c '
  describe ours
  udevadm info /dev/null >ours.null
  watch ours
  replug_vivid
  v4l2-mock ctl unplug video0
  v4l2-mock ctl plug video0
  stop_watching ours'
udevadm info /dev/null >real.null
printf 'version: 1\nextends: camera-sensor\ndriver: vivid\nbus_info: platform:vivid.0\n' >named.yaml
rmmod vivid
v4l2-mock run -p named.yaml -- bash -c 'describe named'

# Two of the machine's devices claim one link, and then two cameras do.
mkdir -p /run/udev/rules.d
echo 'KERNEL=="full|random", SYMLINK+="twin"' >/run/udev/rules.d/70-twin.rules
udevadm control --reload
for step in add:full add:random remove:random add:random remove:full add:full; do
  udevadm trigger --settle --action "${step%:*}" "/sys/devices/virtual/mem/${step#*:}"
  readlink /dev/twin
done >real.owners
v4l2-mock run -p ms2109 -p ms2109 -- bash -c '
  for step in "unplug video2" "plug video2" "unplug video2" "plug video2" "unplug video0" "plug video0"; do
    v4l2-mock ctl $step >/dev/null
    readlink /dev/v4l/by-id/*index0
  done' >ours.owners

attach="v4l2-mock run --attach --"
serve -p uvc-webcam
watch attached $attach
exec 8</dev/video0
v4l2-mock ctl unplug video0
v4l2-mock ctl plug --renumber video0 >renumbered
exec 8<&-
serve -p uvc-webcam
stop_watching attached
$attach sh -c 'for link in /dev/v4l/by-id/*0; do echo $link $(udevadm info -q name $link); done' >attached.links
$attach sh -c 'v4l2-ctl -d /dev/v4l/by-id/*D4-video-index0 --stream-mmap --stream-count=1 --stream-to=frame 2>/dev/null'

printf 'version: 1\nextends: loopback\nnodes: {loopback: {number: 10}}\n' >ten.yaml
serve -p ten.yaml
v4l2-mock serve -p ten.yaml 2>clash
head -c 1228800 /dev/urandom >written
exec 8>/dev/video10
dd if=written bs=1228800 status=none >&8
dd if=/dev/video10 of=read bs=2M count=1 status=none
exec 8>&-

kill -KILL $servers
until [[ -z $(find /run/v4l2-mock ! -type d 2>/dev/null) ]]; do sleep 0.1; done  # folders vanish under it
