import pytest

import rig
from shell import CHECKOUT, COMMAND

SCRIPT = f"""
set -e
cp '{CHECKOUT}/systemd/v4l2-mock@.service' /etc/systemd/system/
cp '{CHECKOUT}/systemd/70-v4l2-mock.rules' /usr/lib/udev/rules.d/
ln -sf '{COMMAND}' /usr/local/bin/v4l2-mock
modprobe "$(grep -v '^#' '{CHECKOUT}/systemd/v4l2-mock.conf')"
udevadm control --reload
systemctl daemon-reload
trap 'journalctl -u v4l2-mock@webcam --no-pager >&2' EXIT
unit=v4l2-mock@webcam

systemctl start $unit
v4l2-ctl -I
setpriv --reuid 65534 --regid 65534 --groups video ./capture /dev/video0 userptr 2 | wc -c
v4l2-mock ctl unplug video0
v4l2-mock ctl plug video0
udevadm settle
stat -c '%G %a' /dev/video0

# The kernel did not make this node, so the unit has to remove it, and before a next server could.
mkdir -p /run/systemd/system/$unit.service.d
cat >/run/systemd/system/$unit.service.d/look.conf <<END
[Service]
ExecStartPre=/bin/sh -c 'test -e /dev/video0 || touch /run/v4l2-mock/was-removed'
END
systemctl daemon-reload
systemctl kill --signal KILL $unit
# Each look is slow, and takes the guest's one processor from the server that is starting.
until [[ $(systemctl show --value -p NRestarts $unit) == 1 ]] && systemctl -q is-active $unit; do sleep 3; done
test -e /run/v4l2-mock/was-removed
v4l2-ctl -I
systemctl stop $unit
test ! -e /dev/video0
"""


@pytest.mark.guest
def test_systemd_starts_the_unit_serves_and_restarts_it_after_a_kill(tmp_path):
    tmp_path.chmod(0o755)
    rig.compile_c(CHECKOUT / "tests/programs/capture.c", tmp_path, "-static")
    result = rig.guest_systemd(SCRIPT, tmp_path)
    answer = "Video input : 0 (Camera: ok)"
    assert (result.returncode, result.stdout.splitlines()) == (0, [answer, "1228800", "video 660", answer]), (
        result.stderr
    )
