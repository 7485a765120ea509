"""Each earlier name, and today's. After a rename, add one line to one of these tables."""

# A module that has moved.
MODULES = {
    "dfsd.daemon.paths": "dfsd.paths",
    "dfsd.linux.bss_transition": "dfsd.hostapd.bss_transition",
    "dfsd.linux.claims": "dfsd.process.claims",
    "dfsd.linux.hostapd": "dfsd.hostapd.link",
    "dfsd.linux.hostapd_files": "dfsd.hostapd.files",
    "dfsd.linux.hostapd_socket": "dfsd.hostapd.control_socket",
    "dfsd.linux.hostapd_text": "dfsd.hostapd.protocol",
    "dfsd.linux.mounts": "dfsd.process.mounts",
    "dfsd.linux.priority": "dfsd.process.priority",
    "dfsd.linux.privileges": "dfsd.process.privileges",
    "dfsd.linux.radio": "dfsd.daemon.linux_radio",
    "dfsd.linux.systemd": "dfsd.process.systemd",
    "dfsd.linux.tasks": "dfsd.process.tasks",
    "dfsd.linux.threads": "dfsd.process.threads",
    "dfsd.setup.hostapd_conf": "dfsd.hostapd.conf",
    "dfsd.setup.openwrt": "dfsd.openwrt.netifd",
    "dfsd.setup.uci": "dfsd.openwrt.uci",
}

# A function, class or constant that a module no longer has. Name the module as it is called today.
# These can be read but not patched, so a constant that a release's tests patch must stay in place.
NAMES = {
    "dfsd.core.commands.Level": "dfsd.core.notes.Level",
    "dfsd.core.commands.Note": "dfsd.earlier.notes.Note",
    "dfsd.core.states.TRANSITIONS": "dfsd.earlier.triggers.TRANSITIONS",
    "dfsd.core.states.Trigger": "dfsd.earlier.triggers.Trigger",
    "dfsd.core.steering.errand": "dfsd.core.steering.cac_request",
}

# An attribute or method that a class no longer has. Today's may be a path, such as "view.site".
MEMBERS = {
    "dfsd.core.access_point.AccessPoint.course": "plan",
    "dfsd.core.access_point.AccessPoint.setbacks": "failures",
    "dfsd.core.access_point.AccessPoint.upkeep": "safeguards",
    "dfsd.core.master.Master.pilots": "aps",
    "dfsd.core.scout.Scout.surveys": "cacs",
    "dfsd.core.view.RadioView.resurvey": "rebuild_site",
}
