# `promtool test rules` runs this. Each alert has one series that fires it, and one that does not.
rule_files: [../../deploy/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'fedrel_service_verdict{service="a",verdict="missed"}', values: 1x200 }
      - { series: 'fedrel_service_verdict{service="a",verdict="undecided"}', values: 0x200 }
      - { series: 'fedrel_service_verdict{service="b",verdict="missed"}', values: 0x200 }
      - { series: 'fedrel_service_verdict{service="b",verdict="undecided"}', values: 1x200 }
      - { series: 'fedrel_site_verdict{service="a",site="x/1",verdict="missed"}', values: 1x200 }
      - { series: 'fedrel_site_verdict{service="a",site="x/2",verdict="missed"}', values: 0x200 }
      - { series: 'fedrel_service_age_seconds{service="a"}', values: 7300x200 }
      - { series: 'fedrel_service_age_seconds{service="b"}', values: 7300x200 }
      - { series: 'fedrel_service_schedule_seconds{service="a"}', values: 3600x200 }
      - { series: 'fedrel_service_schedule_seconds{service="b"}', values: 86400x200 }
      - { series: 'fedrel_service_failing{service="a"}', values: 1x200 }
      - { series: 'fedrel_service_failing{service="b"}', values: 0x150 1x50 }
      - { series: 'fedrel_budget_left{service_provider="p"}', values: 9x200 }
      - { series: 'fedrel_budget_left{service_provider="q"}', values: 10x200 }
      - { series: 'fedrel_budget_limit{service_provider="p"}', values: 100x200 }
      - { series: 'fedrel_budget_limit{service_provider="q"}', values: 30x200 }
      - { series: 'fedrel_pending_questions{service_provider="p"}', values: 0x200 }
      - { series: 'fedrel_pending_questions{service_provider="q"}', values: 2x200 }
      - { series: 'fedrel_certificate_expiry_timestamp_seconds{party="p"}', values: 1000000x200 }
      - { series: 'fedrel_certificate_expiry_timestamp_seconds{party="q"}', values: 2000000x200 }
      - { series: 'fedrel_service_stale_figures{service="a"}', values: 0x200 }
      - { series: 'fedrel_service_stale_figures{service="b"}', values: 1x200 }
      - { series: 'fedrel_connected{party="p"}', values: 0x200 }
      - { series: 'fedrel_connected{party="q"}', values: 1x170 0x10 1x20 }
      - { series: 'fedrel_records_usable{instance="full"}', values: 0x200 }
      - { series: 'fedrel_records_usable{instance="well"}', values: 1x200 }
      - { series: 'fedrel_active_evaluations{job="any",instance="well"}', values: 0x200 }
      - { series: 'fedrel_active_evaluations{job="any",instance="died"}', values: 0x20 stale }
      - { series: 'up{job="any",instance="well"}', values: 1x200 }
      - { series: 'up{job="any",instance="died"}', values: 1x20 0x180 }
      - { series: 'up{job="any",instance="stranger"}', values: 0x200 }
      - { series: 'up{job="fedrel",instance="never started"}', values: 0x200 }
    promql_expr_test:
      - expr: count by (alertname, instance, service, site, service_provider, party) (ALERTS{alertstate="firing"})
        eval_time: 3h
        exp_samples:
          - { labels: '{alertname="ServiceMissesItsTarget",service="a"}', value: 1 }
          - { labels: '{alertname="SiteMissesItsTarget",service="a",site="x/1"}', value: 1 }
          - { labels: '{alertname="ServiceIsUndecided",service="b"}', value: 1 }
          - { labels: '{alertname="ServiceResultIsStale",service="a"}', value: 1 }
          - { labels: '{alertname="ServiceEvaluationsFail",service="a"}', value: 1 }
          - { labels: '{alertname="BudgetIsNearlySpent",service_provider="p"}', value: 1 }
          - { labels: '{alertname="QuestionWaitsForApproval",service_provider="q"}', value: 1 }
          - { labels: '{alertname="CertificateExpiresSoon",party="p"}', value: 1 }
          - { labels: '{alertname="ServiceRestsOnOldFigures",service="b"}', value: 1 }
          - { labels: '{alertname="PartyIsNotConnected",party="p"}', value: 1 }
          - { labels: '{alertname="RecordsCannotBeWritten",instance="full"}', value: 1 }
          - { labels: '{alertname="DaemonIsDown",instance="died"}', value: 1 }
          - { labels: '{alertname="DaemonIsDown",instance="never started"}', value: 1 }
  - interval: 1m
    input_series:
      - { series: 'fedrel_active_evaluations{instance="gone"}', values: 0x20 stale }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 1h
        exp_samples:
          - { labels: '{alertname="NoDaemonIsMonitored"}', value: 1 }
