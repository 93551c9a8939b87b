# Both receivers are empty, so alerts show only on Alertmanager's own page. Give `pager` and `mail`
# your own webhook_configs, email_configs or the like.
route:
  receiver: mail
  group_by: [deployment, instrument, alertname]
  group_wait: 30s
  repeat_interval: 12h
  routes:
    - matchers: ['severity="critical"']
      receiver: pager
      repeat_interval: 2h
receivers:
  - name: pager
  - name: mail
