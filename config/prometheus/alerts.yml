# Alerts to start from. List this file under rule_files in prometheus.yml.
groups:
  - name: dfsd
    rules:
      - alert: DfsdDown
        expr: dfsd_up == 0 or time() - dfsd_heartbeat_timestamp_seconds > 180
      - alert: AccessPointSilent  # for longer than any CAC
        expr: dfsd_channel == 0
        for: 12m
      - alert: MoveOverBudget
        expr: increase(dfsd_budget_overruns_total[1h]) > 0
      - alert: RuleBroken  # while dfsd only observes
        expr: increase(dfsd_violations_total[1h]) > 0
      - alert: RadarNotSaved
        expr: dfsd_save_failing == 1
      - alert: ConfigRefused
        expr: dfsd_reload_failed == 1
      - alert: BrokerLost
        expr: dfsd_broker_connected == 0
        for: 5m
