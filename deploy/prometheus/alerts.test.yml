rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: one of two workers is down
    interval: 1m
    input_series:
      - series: up{job="stream-er", instance="a"}
        values: 1x20
      - series: up{job="stream-er", instance="b"}
        values: 1 1 0x18
    alert_rule_test:
      - {alertname: StreamErDown, eval_time: 3m, exp_alerts: []}
      - alertname: StreamErDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: stream-er, instance: b, severity: warning}
            exp_annotations: {summary: "b does not answer."}
      - {alertname: StreamErNoWorker, eval_time: 10m, exp_alerts: []}

  - name: every worker is down
    interval: 1m
    input_series:
      - series: up{job="stream-er", instance="a"}
        values: 1 1 0x18
    alert_rule_test:
      - {alertname: StreamErNoWorker, eval_time: 3m, exp_alerts: []}
      - alertname: StreamErNoWorker
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: stream-er, severity: critical}
            exp_annotations: {summary: "No worker answers, so nothing is being resolved."}

  - name: shard 0 fails over, and shard 1 is left without an owner
    interval: 1m
    input_series:
      - series: stream_er_shard_role{job="stream-er", instance="a", shard="0", role="owner"}
        values: 1 1 0x18
      - series: stream_er_shard_role{job="stream-er", instance="b", shard="0", role="owner"}
        values: 0 0 0 1x17
      - series: stream_er_shard_role{job="stream-er", instance="a", shard="1", role="owner"}
        values: 1 1 0x18
    alert_rule_test:
      - {alertname: StreamErShardWithoutOwner, eval_time: 5m, exp_alerts: []}
      - alertname: StreamErShardWithoutOwner
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: stream-er, shard: '1', severity: critical}
            exp_annotations: {summary: "Shard 1 has no owner."}

  - name: one app's routers fall behind, and another's catch up
    interval: 1m
    input_series:
      - series: stream_er_router_lag_messages{job="stream-er-router", instance="a"}
        values: 20000+1000x30
      - series: stream_er_router_lag_messages{job="stream-er-other-router", instance="b"}
        values: 90000-1000x30
    alert_rule_test:
      - {alertname: StreamErRouterFallingBehind, eval_time: 10m, exp_alerts: []}
      - alertname: StreamErRouterFallingBehind
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: stream-er-router, severity: warning}
            exp_annotations: {summary: "The routers are far behind their input, and are not catching up."}

  - name: one restore goes on, and one stands still
    interval: 1m
    input_series:
      - series: stream_er_restore_remaining_messages{job="stream-er", instance="a", shard="0"}
        values: 9000-100x30
      - series: stream_er_restore_remaining_messages{job="stream-er", instance="a", shard="1"}
        values: 9000 8000 7000x28
      - series: stream_er_shard_role{job="stream-er", instance="a", shard="0", role="restoring"}
        values: 1x30
      - series: stream_er_shard_role{job="stream-er", instance="a", shard="1", role="restoring"}
        values: 1x30
    alert_rule_test:
      - {alertname: StreamErRestoreStuck, eval_time: 5m, exp_alerts: []}
      - alertname: StreamErRestoreStuck
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: stream-er, instance: a, shard: '1', severity: warning}
            exp_annotations: {summary: "The restore of shard 1 makes no progress."}

  - name: one worker recovers once, and one again and again
    interval: 1m
    input_series:
      - series: stream_er_recoveries_total{job="stream-er", instance="a"}
        values: 0 1x20
      - series: stream_er_recoveries_total{job="stream-er", instance="b"}
        values: 0+5x20
    alert_rule_test:
      - {alertname: StreamErRecovering, eval_time: 3m, exp_alerts: []}
      - alertname: StreamErRecovering
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: stream-er, instance: b, severity: critical}
            exp_annotations: {summary: "b keeps failing to reach the brokers or to commit."}

  - name: one backlog shrinks, and one grows
    interval: 1m
    input_series:
      - series: stream_er_consumer_lag_messages{job="stream-er", shard="0"}
        values: 900000-9000x40
      - series: stream_er_consumer_lag_messages{job="stream-er", shard="1"}
        values: 0+2000x40
    alert_rule_test:
      - {alertname: StreamErFallingBehind, eval_time: 10m, exp_alerts: []}
      - alertname: StreamErFallingBehind
        eval_time: 30m
        exp_alerts:
          - exp_labels: {job: stream-er, shard: '1', severity: warning}
            exp_annotations: {summary: "Shard 1 is far behind its input, and is not catching up."}

  - name: after 20 minutes, messages start to wait
    interval: 1m
    input_series:
      - series: stream_er_freshness_seconds_bucket{job="stream-er", le="60.0"}
        values: 0+100x20 2000x30
      - series: stream_er_freshness_seconds_bucket{job="stream-er", le="300.0"}
        values: 0+100x50
      - series: stream_er_freshness_seconds_bucket{job="stream-er", le="+Inf"}
        values: 0+100x50
    alert_rule_test:
      - {alertname: StreamErStale, eval_time: 20m, exp_alerts: []}
      - alertname: StreamErStale
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: stream-er, severity: warning}
            exp_annotations: {summary: "One message in a hundred waits over a minute for its commit."}

  - name: a cause's first dead letter, then quiet, then another
    interval: 1m
    input_series:
      - series: stream_er_dead_letters_total{job="stream-er", cause="invalid"}
        values: 0x60
      - series: stream_er_dead_letters_total{job="stream-er", cause="json"}
        values: _x20 1x25 2x15
    alert_rule_test:
      - {alertname: StreamErDeadLetters, eval_time: 10m, exp_alerts: []}
      - alertname: StreamErDeadLetters
        eval_time: 22m
        exp_alerts:
          - exp_labels: {job: stream-er, cause: json, severity: warning}
            exp_annotations: {summary: "Messages are being refused, for the cause json."}
      - {alertname: StreamErDeadLetters, eval_time: 40m, exp_alerts: []}
      - alertname: StreamErDeadLetters
        eval_time: 50m
        exp_alerts:
          - exp_labels: {job: stream-er, cause: json, severity: warning}
            exp_annotations: {summary: "Messages are being refused, for the cause json."}

  - name: after 90 minutes, half of the solves lack a proof
    interval: 1m
    input_series:
      - series: stream_er_solves_total{job="stream-er", proof="optimal"}
        values: 0+100x240
      - series: stream_er_solves_total{job="stream-er", proof="none"}
        values: 0+1x90 190+100x150
    alert_rule_test:
      - {alertname: StreamErUnproven, eval_time: 90m, exp_alerts: []}
      - alertname: StreamErUnproven
        eval_time: 200m
        exp_alerts:
          - exp_labels: {job: stream-er, severity: info}
            exp_annotations: {summary: "Over a fifth of the solves end without a proof."}

  - name: after 20 minutes, a giant entity changes
    interval: 1m
    input_series:
      - series: stream_er_changed_entity_mentions_bucket{job="stream-er", le="5000.0"}
        values: 0+10x40
      - series: stream_er_changed_entity_mentions_bucket{job="stream-er", le="+Inf"}
        values: 0+10x20 211+10x19
    alert_rule_test:
      - {alertname: StreamErGiantEntity, eval_time: 19m, exp_alerts: []}
      - alertname: StreamErGiantEntity
        eval_time: 25m
        exp_alerts:
          - exp_labels: {job: stream-er, severity: warning}
            exp_annotations: {summary: "An entity has more than 5,000 mentions."}

  - name: after six hours, far fewer pairs score as the same
    interval: 1m
    input_series:
      - series: stream_er_match_weight_bucket{job="stream-er", le="0.0"}
        values: 0+600x360 216900+900x240
      - series: stream_er_match_weight_bucket{job="stream-er", le="+Inf"}
        values: 0+1000x600
    alert_rule_test:
      - {alertname: StreamErScoreDrift, eval_time: 6h, exp_alerts: []}
      - alertname: StreamErScoreDrift
        eval_time: 8h30m
        exp_alerts:
          - exp_labels: {job: stream-er, severity: info}
            exp_annotations: {summary: "The share of pairs that score as the same has moved by over 15 points."}

  - name: failed probes do not count, and failed requests do
    interval: 1m
    input_series:
      - series: stream_er_http_requests_total{job="stream-er", route="/readyz", code="503"}
        values: 0+100x50
      - series: stream_er_http_requests_total{job="stream-er", route="/api/search", code="200"}
        values: 0+100x50
      - series: stream_er_http_requests_total{job="stream-er", route="/api/search", code="503"}
        values: 0x20 50+50x29
    alert_rule_test:
      - {alertname: StreamErApiFailing, eval_time: 20m, exp_alerts: []}
      - alertname: StreamErApiFailing
        eval_time: 40m
        exp_alerts:
          - exp_labels: {job: stream-er, severity: warning}
            exp_annotations: {summary: "Over one API request in twenty fails."}

  - name: one shard and the routers stall, however small their lag
    interval: 1m
    input_series:
      - series: stream_er_stalled_seconds{job="stream-er", instance="a", shard="0"}
        values: 0+60x10
      - series: stream_er_stalled_seconds{job="stream-er", instance="a", shard="1"}
        values: 2x10
      - series: stream_er_router_stalled_seconds{job="stream-er-router", instance="r"}
        values: 0+60x10
    alert_rule_test:
      - {alertname: StreamErStalled, eval_time: 4m, exp_alerts: []}
      - alertname: StreamErStalled
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: stream-er, instance: a, shard: '0', severity: critical}
            exp_annotations: {summary: "Shard 0 commits none of the input that is waiting."}
      - {alertname: StreamErRouterStalled, eval_time: 4m, exp_alerts: []}
      - alertname: StreamErRouterStalled
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: stream-er-router, severity: critical}
            exp_annotations: {summary: "The routers forward none of the input that is waiting."}

  - name: topics with one replica are given more
    interval: 1m
    input_series:
      - series: stream_er_unsafe_topics{job="stream-er", instance="a", risk="one_replica"}
        values: 5x5 0x5
    alert_rule_test:
      - alertname: StreamErUnsafeTopics
        eval_time: 2m
        exp_alerts:
          - exp_labels: {job: stream-er, risk: one_replica, severity: warning}
            exp_annotations: {summary: "Topics run the risk one_replica."}
      - {alertname: StreamErUnsafeTopics, eval_time: 9m, exp_alerts: []}

  - name: repaired_changes rises late in one worker, and before the first scrape in another
    interval: 1m
    input_series:
      - series: stream_er_repaired_changes_total{job="stream-er", instance="a"}
        values: 0x70 2x90
      - series: stream_er_repaired_changes_total{job="stream-er", instance="b"}
        values: 5x160
      - series: process_start_time_seconds{job="stream-er", instance="b"}
        values: 0x160
    alert_rule_test:
      - alertname: StreamErLostCommit
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: stream-er, instance: b, severity: warning}
            exp_annotations: {summary: "The brokers lost a commit, and its changes were published again."}
      - alertname: StreamErLostCommit
        eval_time: 75m
        exp_alerts:
          - exp_labels: {job: stream-er, instance: a, severity: warning}
            exp_annotations: {summary: "The brokers lost a commit, and its changes were published again."}
      - {alertname: StreamErLostCommit, eval_time: 150m, exp_alerts: []}

  - name: id_collisions rises late in one worker, and before the first scrape in another
    interval: 1m
    input_series:
      - series: stream_er_id_collisions_total{job="stream-er", instance="a"}
        values: 0x70 2x90
      - series: stream_er_id_collisions_total{job="stream-er", instance="b"}
        values: 5x160
      - series: process_start_time_seconds{job="stream-er", instance="b"}
        values: 0x160
    alert_rule_test:
      - alertname: StreamErIdCollisions
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: stream-er, instance: b, severity: critical}
            exp_annotations: {summary: "Two sources use the same ids, and overwrite each other's mentions."}
      - alertname: StreamErIdCollisions
        eval_time: 75m
        exp_alerts:
          - exp_labels: {job: stream-er, instance: a, severity: critical}
            exp_annotations: {summary: "Two sources use the same ids, and overwrite each other's mentions."}
      - {alertname: StreamErIdCollisions, eval_time: 150m, exp_alerts: []}

  - name: the verdict turns poor
    interval: 1m
    input_series:
      - series: stream_er_quality_verdict{job="stream-er", instance="a", shard="0", verdict="poor"}
        values: 0x30 1x60
    alert_rule_test:
      - {alertname: StreamErPoorQuality, eval_time: 50m, exp_alerts: []}
      - alertname: StreamErPoorQuality
        eval_time: 70m
        exp_alerts:
          - exp_labels: {job: stream-er, shard: "0", severity: warning}
            exp_annotations: {summary: "The entities of shard 0 are judged poor."}

  - name: a proposal waits
    interval: 1m
    input_series:
      - series: stream_er_model_proposed{job="stream-er", instance="a"}
        values: 1x90
    alert_rule_test:
      - {alertname: StreamErModelProposed, eval_time: 30m, exp_alerts: []}
      - alertname: StreamErModelProposed
        eval_time: 70m
        exp_alerts:
          - exp_labels: {job: stream-er, severity: info}
            exp_annotations: {summary: "A better model waits for a person."}

  - name: training fails
    interval: 1m
    input_series:
      - series: stream_er_trainings_total{job="stream-er", instance="a", outcome="failed"}
        values: 0x30 1x30
      - series: stream_er_trainings_total{job="stream-er", instance="a", outcome="no_better"}
        values: 0+1x60
    alert_rule_test:
      - {alertname: StreamErTrainingFailing, eval_time: 20m, exp_alerts: []}
      - alertname: StreamErTrainingFailing
        eval_time: 35m
        exp_alerts:
          - exp_labels: {job: stream-er, outcome: failed, severity: warning}
            exp_annotations: {summary: "A new model has failed (failed), so the old one stays."}

  - name: a switch stands still
    interval: 1m
    input_series:
      - series: stream_er_rescore_progress_ratio{job="stream-er", instance="a", shard="0"}
        values: 0+0.01x40 0.4x40
    alert_rule_test:
      - {alertname: StreamErSwitchStuck, eval_time: 35m, exp_alerts: []}
      - alertname: StreamErSwitchStuck
        eval_time: 70m
        exp_alerts:
          - exp_labels: {job: stream-er, instance: a, shard: "0", severity: warning}
            exp_annotations: {summary: "The switch of shard 0 to a new model makes no progress."}

  - name: a field turns empty, and another always was
    interval: 1m
    input_series:
      - series: stream_er_field_filled_ratio{job="stream-er", instance="a", shard="0", field="email"}
        values: 0.9x120 0x40
      - series: stream_er_field_filled_ratio{job="stream-er", instance="a", shard="0", field="fax"}
        values: 0.01x160
    alert_rule_test:
      - {alertname: StreamErFieldEmpty, eval_time: 110m, exp_alerts: []}
      - alertname: StreamErFieldEmpty
        eval_time: 150m
        exp_alerts:
          - exp_labels: {job: stream-er, field: email, severity: warning}
            exp_annotations: {summary: "The field email has turned empty."}

  - name: a field turns constant, and another always was
    interval: 1m
    input_series:
      - series: stream_er_field_commonest_ratio{job="stream-er", instance="a", shard="0", field="phone"}
        values: 0.01x120 1x40
      - series: stream_er_field_commonest_ratio{job="stream-er", instance="a", shard="0", field="country"}
        values: 0.99x160
    alert_rule_test:
      - {alertname: StreamErFieldConstant, eval_time: 110m, exp_alerts: []}
      - alertname: StreamErFieldConstant
        eval_time: 150m
        exp_alerts:
          - exp_labels: {job: stream-er, field: phone, severity: warning}
            exp_annotations: {summary: "The field phone has turned constant."}

  - name: merges jump in a switch, and then with none
    interval: 1m
    input_series:
      - series: stream_er_operations_total{job="stream-er", instance="a", kind="add"}
        values: 0+1000x400
      - series: stream_er_operations_total{job="stream-er", instance="a", kind="rescore"}
        values: 0x120 0+1000x40 40000x240
      - series: stream_er_changes_total{job="stream-er", instance="a", type="merged"}
        values: 0+10x120 1200+300x40 13200+10x140 14600+300x98
    alert_rule_test:
      - {alertname: StreamErMergeRateJump, eval_time: 155m, exp_alerts: []}
      - alertname: StreamErMergeRateJump
        eval_time: 345m
        exp_alerts:
          - exp_labels: {job: stream-er, severity: warning}
            exp_annotations: {summary: "Entities merge over three times as often as on the day before."}
