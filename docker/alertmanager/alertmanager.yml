# Every notification is posted as JSON to a webhook, such as a chat's or a pager's. Put your own
# address in both receivers, or add email_configs or the like. Critical alerts repeat more often.
route:
  receiver: operators
  group_by: [deployment, instrument, alertname]
  group_wait: 5s
  group_interval: 1m
  repeat_interval: 12h
  routes:
    - matchers: ['severity="critical"']
      receiver: pager
      repeat_interval: 2h
receivers:
  - name: pager
    webhook_configs:
      - url: http://127.0.0.1:5001/
  - name: operators
    webhook_configs:
      - url: http://127.0.0.1:5001/
