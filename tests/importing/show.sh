# Print all that v4l2-ctl and media-ctl can say of the devices, as a bug report would have it.
say() {
  echo "user@host:~\$ $*"
  "$@" 2>&1
}

shopt -s nullglob
for node in /dev/video*; do
  say v4l2-ctl -d "$node" --all -L --list-formats-ext --list-formats-out-ext --list-inputs --list-outputs
  if v4l2-ctl -d "$node" --get-dv-timings >/dev/null; then
    say v4l2-ctl -d "$node" --list-dv-timings
    say v4l2-ctl -d "$node" --query-dv-timings
  fi
done
for node in /dev/v4l-subdev*; do
  say v4l2-ctl -d "$node" -D -L
  say v4l2-ctl -d "$node" --list-subdev-mbus-codes
  for code in $(v4l2-ctl -d "$node" --list-subdev-mbus-codes | grep -o '0x[0-9a-f]*'); do
    say v4l2-ctl -d "$node" --list-subdev-framesizes "code=$code"
    for size in $(v4l2-ctl -d "$node" --list-subdev-framesizes "code=$code" | grep -o '[0-9]*x[0-9]*$'); do
      say v4l2-ctl -d "$node" --list-subdev-frameintervals "code=$code,width=${size%x*},height=${size#*x}"
    done
  done
done
for node in /dev/media*; do
  say media-ctl -d "$node" -p
done
exit 0
