# promtool test rules *_test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="apreco",instance="a"}', values: 0x30}
      - {series: 'up{job="apreco",instance="b"}', values: 1x30}
    alert_rule_test:
      - {alertname: AprecoWorkerDown, eval_time: 1m, exp_alerts: []}
      - alertname: AprecoWorkerDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, job: apreco, instance: a}
            exp_annotations: {summary: A worker does not answer.}
  - interval: 1m
    input_series:
      - {series: 'apreco_shards_owned{role="pricing"}', values: 8x5 4x25}
      - {series: 'apreco_shards_owned{role="control"}', values: 8x30}
      - {series: 'apreco_shards', values: 8x30}
      - {series: 'apreco_ready{role="pricing"}', values: 1x30}
    alert_rule_test:
      - {alertname: AprecoShardsUnowned, eval_time: 5m, exp_alerts: []}
      - alertname: AprecoShardsUnowned
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: Some instruments have no worker to price them.}
  - interval: 1m
    input_series:
      - {series: 'apreco_ready', values: 0x30}
    alert_rule_test:
      - {alertname: AprecoNotReady, eval_time: 9m, exp_alerts: []}
      - alertname: AprecoNotReady
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: A worker has not become ready.}
  - interval: 1m
    input_series:
      - {series: 'apreco_log_up', values: 1x5 0x25}
    alert_rule_test:
      - {alertname: AprecoLogUnreachable, eval_time: 7m, exp_alerts: []}
      - alertname: AprecoLogUnreachable
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: A worker cannot reach its log.}
  - interval: 1m
    input_series:
      - {series: 'apreco_lag_records', values: 0+10000x30}
    alert_rule_test:
      - {alertname: AprecoFallingBehind, eval_time: 10m, exp_alerts: []}
      - alertname: AprecoFallingBehind
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: A worker is far behind its input.}
  - interval: 1m
    input_series:
      - {series: 'apreco_tick_to_mark_seconds_bucket{le="1"}', values: 0+100x10 1090+90x20}
      - {series: 'apreco_tick_to_mark_seconds_bucket{le="5"}', values: 0+100x31}
      - {series: 'apreco_tick_to_mark_seconds_bucket{le="+Inf"}', values: 0+100x31}
    alert_rule_test:
      - {alertname: AprecoSlowMarks, eval_time: 15m, exp_alerts: []}
      - alertname: AprecoSlowMarks
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Marks take over a second.}
  - interval: 1m
    input_series:
      - {series: 'apreco_rejects_total', values: 0x10 3x20}
    alert_rule_test:
      - {alertname: AprecoInputRejected, eval_time: 10m, exp_alerts: []}
      - alertname: AprecoInputRejected
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Input records were not used.}
  - interval: 1m
    input_series:
      - {series: 'apreco_controlling', values: 1x5 0x25}
    alert_rule_test:
      - {alertname: AprecoNoControl, eval_time: 10m, exp_alerts: []}
      - alertname: AprecoNoControl
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No control agent is active.}
  - interval: 1m
    input_series:
      - {series: 'apreco_open_alerts{severity="critical"}', values: 0x5 1x25}
      - {series: 'apreco_open_alerts{severity="warning"}', values: 9x30}
    alert_rule_test:
      - {alertname: AprecoCriticalPricingAlert, eval_time: 20m, exp_alerts: []}
      - alertname: AprecoCriticalPricingAlert
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: A critical pricing alert is still open.}
  - interval: 1m
    input_series:
      - {series: 'apreco_close_pending', values: 0x5 1x25}
    alert_rule_test:
      - {alertname: AprecoCloseStuck, eval_time: 10m, exp_alerts: []}
      - alertname: AprecoCloseStuck
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: A close is waiting for some shard.}
  - interval: 1m
    input_series:
      - {series: 'apreco_last_close_unpriced', values: 0x5 2x25}
    alert_rule_test:
      - {alertname: AprecoCloseUnpriced, eval_time: 5m, exp_alerts: []}
      - alertname: AprecoCloseUnpriced
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: The last close left instruments unpriced.}
  - interval: 1m
    input_series:
      - {series: 'apreco_build_info{version="1"}', values: 1x30}
      - {series: 'apreco_build_info{version="2"}', values: _x5 1x25}
    alert_rule_test:
      - {alertname: AprecoMixedReleases, eval_time: 19m, exp_alerts: []}
      - alertname: AprecoMixedReleases
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Workers run different releases.}
  - interval: 1m
    input_series:
      - {series: 'apreco_topics_at_risk{setting="retention.ms"}', values: 0x5 1x25}
      - {series: 'apreco_topics_at_risk{setting="cleanup.policy"}', values: 0x30}
    alert_rule_test:
      - {alertname: AprecoTopicsAtRisk, eval_time: 10m, exp_alerts: []}
      - alertname: AprecoTopicsAtRisk
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, setting: retention.ms}
            exp_annotations: {summary: A setting of some topics can lose records.}
