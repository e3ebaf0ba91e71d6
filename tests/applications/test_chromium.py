import base64
import io
import json
import subprocess

import numpy as np
from PIL import Image

import rig
from pictures.frames import BARS, bar_colours
from v4l2_mock import read_frame_number

PAGE = """<script>
(async () => {
  const video = document.createElement("video");
  video.srcObject = await navigator.mediaDevices.getUserMedia({video: true});
  const cameras = (await navigator.mediaDevices.enumerateDevices()).filter(each => each.kind == "videoinput");
  await video.play();
  const canvas = Object.assign(document.createElement("canvas"), {width: video.videoWidth, height: video.videoHeight});
  canvas.getContext("2d").drawImage(video, 0, 0);
  return {labels: cameras.map(each => each.label), picture: canvas.toDataURL().split(",")[1]};
})().catch(error => ({error: String(error)})).then(result => console.log("RESULT" + JSON.stringify(result) + "RESULT"));
</script>"""
OPTIONS = (
    "--headless --no-sandbox --use-fake-ui-for-media-stream --enable-logging=stderr "
    "--autoplay-policy=no-user-gesture-required --disable-background-networking --disable-component-update "
    "--no-first-run --disable-gpu"
)


def test_chromium_lists_the_webcam_and_shows_its_picture(v4l2_mock, tmp_path):
    v4l2_mock.plug("webcam")
    (page := tmp_path / "page.html").write_text(PAGE)
    options = [*OPTIONS.split(), "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'data'}"]
    browser = v4l2_mock.popen([rig.need("chromium"), *options, page.as_uri()], stderr=subprocess.PIPE, text=True)
    result = json.loads(next(line for line in browser.stderr if "RESULT" in line).split("RESULT")[1])
    browser.terminate()
    browser.communicate()
    assert result.get("labels") == ["v4l2-mock webcam"], result
    picture = Image.open(io.BytesIO(base64.b64decode(result["picture"]))).convert("RGB")
    assert read_frame_number(picture) >= 0 and abs(bar_colours(np.asarray(picture)) - BARS).max() <= 6
