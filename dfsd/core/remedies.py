"""How to say a remedy whose words depend on the system.

Whoever finds a fault says what must change, and this says where and how. A system that keeps these
settings elsewhere, or generates hostapd's config, brings a subclass.
"""

_CONF = "hostapd.conf"


class Remedies:
    # Where dfsd may go.
    allowed = "'allowed'"
    widen = "set a greater 'width'"
    allow_more = "allow more channels"
    drop_wish = "take it out of the config"
    leave_radio_alone = "do not list this radio"

    def prefer(self, what: str) -> str:
        return f"prefer {what}"

    # How dfsd finds the radio and its hostapd.
    find_interface = "'iw dev' lists the Wi-Fi interfaces; correct the name, or load the driver"

    def use_socket(self, socket: object, conf: object) -> str:
        return f"set 'hostapd_socket: {socket}', as {conf} has it"

    # hostapd's settings, by hostapd's names. `conf` is its file, where that is known.
    find_conf = "name the file with --hostapd-conf"
    correct_value = f"correct that line of {_CONF}"
    use_wide_mode = f"set ieee80211n=1 and ieee80211ac=1 in {_CONF}"
    he_mode = "ieee80211ax=1"
    multi_link = "mld_ap"
    adopt_interface = f"take it down, or list it in {_CONF} as a BSS"
    start_hostapd = "start hostapd"

    def set_option(self, key: str, value: object, conf: object = _CONF) -> str:
        return f"set {key}={value} in {conf}, and restart hostapd"

    def drop_option(self, key: str, conf: object = _CONF) -> str:
        return f"take {key} out of {conf}"

    def use_5_ghz(self, conf: object = _CONF) -> str:
        return f"set hw_mode=a and a 5 GHz channel in {conf}, and restart hostapd"

    def start_lawfully(self, conf: object) -> str:
        return f"name a lawful channel and chanlist in {conf}"

    def open_socket(self, folder: object) -> str:
        return f"start or restart hostapd, with ctrl_interface={folder} in {_CONF}"

    def reach_link(self) -> str:
        return (
            "for escapes and returns, use a hostapd newer than 2.11 and one link in 5 GHz, or run"
            f" that AP without {self.multi_link}"
        )

    def tell_kernel(self, country: str) -> str:
        return f"run 'iw reg set {country}'"

    # A mesh.
    join_mesh_on_escape = (
        "give wpa_supplicant the frequency of the escape, such as 5180, and name the DFS block"
        " under dfsd's 'preferred'"
    )
    let_mesh_rejoin = (
        "let wpa_supplicant run the mesh, from a config file with a ctrl_interface or ap_scan=2"
    )
    reach_supplicant = "set ctrl_interface=/run/wpa_supplicant in wpa_supplicant's config"
    widen_mesh = "set vht=1 and max_oper_chwidth=1 in wpa_supplicant's network, on every node"
    quicken_mesh_beacons = "set beacon_int=100 in wpa_supplicant's network"

    # 802.11v.
    enable_transition = f"set bss_transition=1 for both in {_CONF}"
    match_security = f"give both the same wpa_key_mgmt, ciphers, ieee80211w and keys in {_CONF}"

    def transition_is_off(self, bss: str) -> str:
        return f"no {_CONF} has bss_transition=1 for {bss}"

    def add_transition(self) -> str:
        return "use a hostapd that is built with CONFIG_WNM=y"


PLAIN = Remedies()
