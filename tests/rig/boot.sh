# The guest's first process, under busybox. It lays a scratch layer over the root that it is lent, then starts INIT.
# A failure ends the process, which ends the guest, with the cause on its console.
set -e
. /job/settings

share() {
    mkdir -p "$2"
    mount -t 9p -o "trans=virtio,version=9p2000.L,msize=512000,$3" "$1" "$2"
}

share host /host ro,cache=loose
mkdir -p /scratch /root
mount -t tmpfs tmpfs /scratch
mkdir -m 755 /scratch/upper /scratch/work
mount -t overlay -o lowerdir=/host,upperdir=/scratch/upper,workdir=/scratch/work overlay /root

mount -t proc proc /root/proc
mount -t sysfs sysfs /root/sys
mount -t devtmpfs devtmpfs /root/dev
mount -t tmpfs -o mode=755 tmpfs /root/run
mkdir -p /root/dev/shm /root/dev/pts /root/run/job /root/usr/lib/modules
mount -t tmpfs tmpfs /root/dev/shm
mount -t devpts -o gid=5,mode=620 devpts /root/dev/pts
ln -s /proc/self/fd /root/dev/fd
ln -s fd/0 /root/dev/stdin
ln -s fd/1 /root/dev/stdout
ln -s fd/2 /root/dev/stderr
ip link set lo up

share modules /root/usr/lib/modules ro,cache=loose
mount -o bind /job /root/run/job
share cwd "/root$CWD" cache=mmap

# Scripts may change user, and Python or the checkout may lie in a private home.
for folder in "$@"; do
    [ ! -d "/root$folder" ] || chmod o+x "/root$folder"
done

if [ "$INIT" != /run/job/run ]; then
    # systemd must see neither a container nor the host's own services, disks and modules.
    rm -f /root/.dockerenv /root/etc/fstab /root/etc/crypttab /root/etc/modules
    cd /root
    for folder in etc/systemd/system etc/modules-load.d usr/lib/modules-load.d usr/lib/udev/rules.d \
        usr/lib/systemd/system-generators usr/lib/systemd/system/*.target.wants; do
        mkdir -p "/root/$folder"
        mount -t tmpfs -o mode=755 tmpfs "/root/$folder"
    done
    cp /host/lib/udev/rules.d/50-udev-default.rules /root/usr/lib/udev/rules.d/
    # Debian 13 mounts an empty /tmp, which would hide the working folder. Any unit that uses /tmp may ask for that.
    ln -s /dev/null /root/etc/systemd/system/tmp.mount
    cp /job/job.service /root/etc/systemd/system/
    cd /
fi

exec switch_root /root "$INIT"
