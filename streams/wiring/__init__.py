"""What both drivers of the stages share: the Faust agents, and the runner in one process.

`stages` says which stage takes which record, `routing` which partition's state it meets, and
`admission` what a stage accepts. Nothing here imports Faust, Kafka or Redis.
"""
