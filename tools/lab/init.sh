#!/bin/busybox sh
# The machine's first process: the host's files, read-only, under a layer in memory that starts
# out with the files in /memory. It runs /opt/lab/job and powers off.
set -e
/bin/busybox --install -s /bin
mkdir /host /work /system
modprobe -a $(cat /boot-modules)
mount -t 9p -o ro,trans=virtio,msize=512000,cache=loose host /host
mount -t overlay -o lowerdir=/host,upperdir=/memory,workdir=/work system /system

cd /system
mount -t proc proc proc
mount -t sysfs sysfs sys
mount -t debugfs debugfs sys/kernel/debug
mount -t devtmpfs devtmpfs dev
mount -t tmpfs -o mode=755 run run
mount -t tmpfs tmp tmp
mount -t 9p -o trans=virtio,msize=512000 out opt/lab/out
mkdir -p lib/modules
mount --bind /lib/modules lib/modules
# Neighbour discovery would put stray data frames on the air.
echo 1 >proc/sys/net/ipv6/conf/default/disable_ipv6

# Not switch_root, which would delete /memory.
mount --move . /
exec chroot . /bin/sh -c 'sh /opt/lab/job; echo $? >/opt/lab/out/status; busybox poweroff -f'
