"""Software that knows nothing of Aster runs on it as the host: Debian's kernel and U-Boot."""

import re

import pytest

from aster_cli import debian, initramfs, qemu

CPUS = 4
SECTOR = 512
KERNEL_ROOM, INITRD_ROOM = 56 << 20, 8 << 20
INIT = r"""
cpus=/sys/devices/system/cpu
echo "online: $(cat $cpus/online)."
exec 3<>/dev/kvm && echo "kvm: open."
for round in 1 2; do
    for cpu in 1 2 3; do echo 0 > $cpus/cpu$cpu/online; done
    echo "unplugged $round: $(cat $cpus/online)."
    for cpu in 1 2 3; do echo 1 > $cpus/cpu$cpu/online; done
    echo "plugged $round: $(cat $cpus/online)."
done
for cpu in 0 1 2 3; do taskset -c $cpu awk '{ print "ran on: " $39 "." }' /proc/self/stat; done
echo 0 > $cpus/cpu0/online
echo "without the boot CPU: $(cat $cpus/online)."
echo 1 > $cpus/cpu0/online
echo "with the boot CPU: $(cat $cpus/online)."
echo "what now?"
read -r action
$action -f
"""


@pytest.fixture(scope="module")
def boots(tmp_path_factory):
    """The console of two boots in one run. The first reboots, and the second powers off.

    The clock counts instructions: Linux gives a CPU 100 ms to go off, and a busy machine may not
    run that CPU's thread for so long.
    """
    initrd = tmp_path_factory.mktemp("linux") / "initrd"
    initrd.write_bytes(initramfs.build(INIT))
    machine = qemu.Machine(kernel=debian.kernel().image, initrd=initrd, cpus=CPUS, icount=True,
                           append="console=ttyAMA0 aster.test=given")
    with qemu.Qemu(machine, timeout=900) as linux:
        for action in ("reboot", "poweroff"):
            linux.expect(r"what now\?")
            linux.send_line(action)
        return linux.wait().split("reboot: Restarting system")


def test_linux_reaches_user_space_on_four_cpus(boots):
    assert "online: 0-3." in boots[0]
    assert re.search(r"Kernel command line: .*aster\.test=given", boots[0])


def test_linux_has_kvm(boots):
    assert "All CPU(s) started at EL2" in boots[0] and "kvm: open." in boots[0]


def test_cpus_go_off_and_come_back(boots):
    for round in (1, 2):
        assert f"unplugged {round}: 0." in boots[0] and f"plugged {round}: 0-3." in boots[0]
    assert re.findall(r"ran on: (\d)\.", boots[0]) == ["0", "1", "2", "3"]
    assert "without the boot CPU: 1-3." in boots[0] and "with the boot CPU: 0-3." in boots[0]


def test_linux_reboots_and_then_powers_off(boots):
    _, second = boots
    assert "online: 0-3." in second and "plugged 2: 0-3." in second
    assert "reboot: Power down" in second


def test_linux_has_no_complaint(boots):
    assert not re.findall(r".*(?:WARNING:|BUG:|Oops|Firmware Bug|may not have shut down).*",
                          "".join(boots))


def test_u_boot_reaches_its_prompt(boot):
    """No key is pressed. Its autoboot loads the -kernel file, itself, and finds that no kernel."""
    u_boot = boot(debian.u_boot(), reboot=False)
    u_boot.expect("^=> ")
    u_boot.send_line("version")
    u_boot.expect(r"^U-Boot 20\d\d")
    u_boot.expect("^=> ")
    u_boot.send_line("poweroff")
    u_boot.wait()


def test_u_boot_starts_linux_from_its_usual_addresses(boot, tmp_path):
    kernel, initrd = debian.kernel().image.read_bytes(), initramfs.build("echo up; poweroff -f")
    disk = tmp_path / "disk"
    disk.write_bytes(kernel.ljust(KERNEL_ROOM, b"\0") + initrd.ljust(INITRD_ROOM, b"\0"))
    u_boot = boot(debian.u_boot(), drives=[disk], reboot=False)
    for line in (f"virtio read $kernel_addr_r 0 {KERNEL_ROOM // SECTOR:x}",
                 f"virtio read $ramdisk_addr_r {KERNEL_ROOM // SECTOR:x} {INITRD_ROOM // SECTOR:x}",
                 f"booti $kernel_addr_r $ramdisk_addr_r:{len(initrd):x} $fdt_addr; poweroff"):
        u_boot.expect("^=> ")
        u_boot.send_line(line)
    assert re.search("^up$", u_boot.wait(), re.M)
