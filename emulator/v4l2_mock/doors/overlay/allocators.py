"""The nodes that make dma-bufs. client/allocator.c answers for them, so their files name no door."""

from v4l2_mock.doors.overlay.files import OverlayEntry, OverlayFiles

_DEVNUMS = {"dev/dma_heap/system": "386:0", "dev/dma_heap/linux,cma": "386:1", "dev/udmabuf": "10:258"}


def show(files: OverlayFiles, mode: int) -> None:
    files.make_folder("dev/dma_heap")
    for path, devnum in _DEVNUMS.items():
        if not files.exists(path):  # servers that share a root share these
            files.make_node(OverlayEntry("file", path, f"{devnum} \n"), mode)


def hide(files: OverlayFiles) -> None:
    for path in _DEVNUMS:
        files.remove(path)
