# The steps of test_wheel.py, as root in the arm64 guest. Each leaves what it prints in a file of its own name.

step() {
  "${@:2}" >"$1" 2>"$1.errors" || echo "status $?" >>"$1.errors"
}

replay() {
  for name in video-nodes subdevs; do
    v4l2-mock run --intercept "$1" -p $name.yaml -- python3 replay.py $name.jsonl || return
  done
}

replay_served() {
  for name in video-nodes subdevs; do
    python3 replay.py $name.jsonl || return
  done
}

# served COUNT PROFILE... COMMAND...: each profile announces itself in one line.
served() {
  local options=() profile status
  for profile in "${@:2:$1}"; do options+=(-p "$profile"); done
  exec 9< <(exec v4l2-mock serve "${options[@]}" 2>>serve.log)
  local server=$!
  for profile in "${@:2:$1}"; do read -r -u 9; done
  "${@:$1+2}"
  status=$?
  kill $server
  wait $server
  exec 9<&-
  return $status
}

# A frame comes whenever a buffer is ready for it, so that a slow guest loses none.
run() {
  v4l2-mock run -p webcam --clock fast "$@"
}

checks() (
  programs=$PWD/$1
  cd "$(mktemp -d)" || exit
  for name in paths handles waiting; do
    v4l2-mock run -p webcam -- "$programs/$name" || exit
  done
  v4l2-mock run -p webcam --fault G_PRIORITY:unplug:plug=same-names -- "$programs/hotplug"
)

captures_through_cuse() {
  step cuse-userptr ./static/capture /dev/video0 userptr 3
  step cuse-read ./static/capture /dev/video0 read 3
  step cuse-tagged ./static/tagged /dev/video0 userptr 3
  step cuse-attached v4l2-mock run --attach -- "${stream[@]}"
}

stream=(v4l2-ctl --silent --stream-mmap --stream-count 3 --stream-to -)
modprobe cuse || exit

step machine python3 -c 'import mmap, platform, shutil; print(platform.machine(), mmap.PAGESIZE, shutil.which("cc"))'
# pip chooses among all four wheels.
pip install --quiet --no-index --find-links dist --break-system-packages --root-user-action ignore v4l2-mock || exit
step doctor v4l2-mock doctor

step replay-preload replay preload
step replay-syscalls replay syscalls
step replay-cuse served 2 video-nodes.yaml subdevs.yaml replay_served

step preload-mmap run --intercept preload -- "${stream[@]}"
step preload-userptr run --intercept preload -- ./glibc/capture /dev/video0 userptr 3
step preload-tagged run --intercept preload -- ./glibc/tagged /dev/video0 userptr 3
step syscalls-mmap run --intercept syscalls -- "${stream[@]}"
step syscalls-userptr run -- ./static/capture /dev/video0 userptr 3
step syscalls-read run -- ./static/capture /dev/video0 read 3
step syscalls-tagged run -- ./static/tagged /dev/video0 userptr 3
served 1 webcam captures_through_cuse
step go run -- ./camera poller 3 calm

step checks-glibc checks glibc
step checks-static checks static
step unaware run -- "$PWD/static/unaware"
export V4L2_MOCK_LIBRARY=$PWD/musllinux/libv4l2-mock.so
step musl-read run -- ./musl/capture /dev/video0 read 3
step checks-musl checks musl
