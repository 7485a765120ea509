# The tests behind each row of docs/guarantees.md. test_project.py holds the two together.
dfsd is killed:
- test_nop_survives_kill_of_dfsd
hostapd restarts:
- test_nop_survives_restart_of_hostapd
Power is cut:
- test_nop_survives_a_power_cut
The kernel forgets:
- test_nop_survives_the_kernel_forgetting
The clock jumps:
- test_a_nop_survives
- test_no_restart_shortens_a_nop
A reboot after a CAC:
- test_a_passed_cac_never_survives_a_reboot
The ledger is damaged:
- test_a_damaged_ledger_bars_the_dfs_channels_for_one_nop
The disk is full or read-only:
- test_a_full_disk_is_reported_and_does_not_stop_the_move
Radar while dfsd is down:
- test_radar_while_dfsd_was_down_is_picked_up
Frozen at the radar:
- test_hostapd_frozen_at_the_radar
- test_a_frozen_hostapd_on_a_slow_and_busy_processor
Slow, with many BSSs:
- test_three_bsss_on_a_slow_and_busy_processor
- test_eight_bsss_under_fcc_rules
Is disabled while its beacons go on:
- test_a_hostapd_that_is_disabled_behind_its_beacons_is_restarted
Radar in a slow switch:
- test_radar_during_a_slow_switch
A long beacon interval:
- test_beacon_interval_of_4_s
Starts late, or dies:
- test_hostapd_starts_after_dfsd
- test_hostapd_dies_and_is_started_again
Reloads:
- test_hostapd_reloads
Is sent to a barred block:
- test_hostapd_is_sent_to_a_barred_block
Answers FAIL, late or never:
- test_hostapd_answers_fail_late_or_never
Fails half-way through a start:
- test_hostapd_fails_half_way_through_a_start
Every allowed block is barred:
- test_silent_while_every_allowed_channel_is_barred
A return or a switch needs a CAC:
- test_a_return_keeps_every_setting_and_the_next_radar_is_handled
Radar, a stop or a kill in that CAC:
- test_radar_in_the_cac_brings_the_ap_back_where_it_was
- test_a_dfsd_that_is_stopped_brings_the_ap_back_first
- test_the_next_dfsd_ends_the_pause_of_one_that_was_killed
Only a teardown will do:
- test_dfsd_stays_and_says_why_until_nothing_is_at_stake
A teardown is forced:
- test_what_a_forced_teardown_has_lost_is_told_until_it_is_back
hostapd has never been on air:
- test_hostapd_lives_through_a_take_over_in_its_first_scan
- test_hostapd_lives_through_a_start_that_the_kernel_refuses
Netlink overflows:
- test_netlink_overflow_hides_a_radar
- test_lost_events_count_as_radar_when_no_reading_follows
The interface vanishes:
- test_interface_vanishes_and_returns
The country changes, or differs:
- test_country_changes_to_one_without_the_channel
- test_country_differs_from_the_config
A regulatory update under the AP:
- test_stations_are_moved_before_the_kernel_stops_the_ap
A radio with a DFS region of its own:
- test_a_radar_that_the_kernel_does_not_relay_moves_the_other_radio_at_once
The driver takes 5 s to answer:
- test_dfsd_answers_while_nl80211_is_blocked
- test_readings_that_take_5_s
The driver is slow to take a power cap:
- test_a_radar_around_dfsds_start
- test_another_radio_sets_hostapd_off
The driver claims a chain that is not there:
- test_a_chain_is_trusted_only_where_it_is_known_or_confirmed
The driver takes 5 s to retune:
- test_a_driver_may_take_5_s_to_retune
A switch is reported as done, but the AP is dead:
- test_an_ap_that_is_dead_after_its_switch_is_restarted
An uplink shares the radio:
- test_an_uplink_on_the_same_radio_keeps_the_channel
Radar beside an uplink:
- test_the_ap_goes_along_with_its_uplink
- test_a_radar_at_the_repeater_moves_its_linked_root_too
- test_a_repeater_leaves_alone_and_is_back_when_its_root_has_left_too
Radar in a mesh, or in one node's CAC:
- test_the_whole_mesh_goes_home_and_escapes_without_a_broker
- test_a_radar_in_one_nodes_cac_leaves_the_mesh_whole
Offloaded DFS:
- test_an_offloading_driver_moves_by_itself_and_is_checked
A malformed event:
- test_a_radar_event_names_its_channels_or_else_means_those_in_use
A flood of events:
- test_a_flood_of_radar_events_is_one_move
A radar is reported twice:
- test_a_radar_reported_twice_moves_once_and_blames_one_block
A switch is refused:
- test_without_an_announced_switch_the_ap_restarts_inside_the_budgets
A CAC aborts, or is refused:
- test_a_cac_that_ends_at_once_is_neither_radar_nor_clearance
- test_a_driver_that_refuses_every_cac
A CAC's result is partial, early or missing:
- test_a_cac_clears_only_what_it_names_and_has_a_deadline
- test_a_cac_that_passes_too_soon_is_not_believed
Radar, then a passed CAC:
- test_radar_wins_over_a_passed_cac_for_the_same_block
Radar on the background chain, or its CAC is cancelled:
- test_radar_on_the_chain_bars_its_block_and_leaves_the_service_alone
- test_a_cancelled_cac_counts_for_nothing
Radar on the served block while the chain listens:
- test_radar_on_the_served_block_while_the_chain_listens
A NOP's end is never reported:
- test_a_nop_whose_end_is_never_reported_ends_all_the_same
Radar at the far end of a link:
- test_a_radar_at_the_far_end_moves_the_ap
- test_a_spare_radio_listens_for_the_link_and_never_sends
The two ends were apart at the radar:
- test_a_radar_missed_while_apart_is_learnt_for_the_time_that_remains
The hearer boots before it could tell:
- test_a_radar_that_was_not_yet_told_outlives_a_boot
A false or malformed message:
- test_no_message_shortens_a_nop_or_bars_for_longer_than_one
The broker hangs or floods:
- test_a_frozen_broker_holds_up_neither_a_move_nor_the_stop
- test_a_flood_is_said_and_holds_up_no_move
Crashes or hangs:
- test_unit_handles_radar_and_recovers_from_a_kill_and_a_hang
Is killed while the background chain listens:
- test_the_chains_interface_goes_with_a_killed_dfsd
Is held up after a radar:
- test_dfsd_is_paused_just_after_the_radar
Is stopped:
- test_stopping_dfsd_leaves_an_ap_that_can_escape
Is installed, upgraded or removed:
- test_the_deb_installs_upgrades_and_goes_without_a_gap_in_service
A bad config on reload:
- test_unit_reloads_and_stops
A second daemon:
- test_a_second_daemon_cannot_take_the_radio
All of these, in any order:
- test_lawful_and_back_on_air_in_any_order
- test_lawful_and_back_on_air_with_every_driver
