# The rules that depend on the hour. The clock starts on a Thursday at 00:00 UTC.
rule_files: [rules.yml]
evaluation_interval: 10m

tests:
  - interval: 1m
    input_series:
      - {series: 'apreco_last_tick_timestamp_seconds', values: 0x900}
      - {series: 'apreco_open_days', values: 1x900}
    alert_rule_test:
      - {alertname: AprecoFeedSilent, eval_time: 12h59m, exp_alerts: []}
      - alertname: AprecoFeedSilent
        eval_time: 13h10m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No tick has come during trading hours.}
  - interval: 1m
    input_series:
      - {series: 'apreco_instruments{state="stale"}', values: 10x870 90x60}
      - {series: 'apreco_instruments{state="fresh"}', values: 20x930}
    alert_rule_test:
      - {alertname: AprecoMarksStale, eval_time: 14h29m, exp_alerts: []}
      - alertname: AprecoMarksStale
        eval_time: 15h
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Most marks are stale.}
  - interval: 1m
    input_series:
      - {series: 'apreco_open_days', values: 1x1500}
    alert_rule_test:
      - {alertname: AprecoCloseOverdue, eval_time: 23h50m, exp_alerts: []}
      - alertname: AprecoCloseOverdue
        eval_time: 24h15m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: A day is still open at night.}
