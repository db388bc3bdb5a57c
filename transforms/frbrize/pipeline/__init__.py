"""The steps of a run, which the command line calls in one process and the DAGs call as tasks.

begin, then take_in for each batch, then assemble, validate and publish. Each step leaves its result in the run's
staging folder and can be repeated. Only publish changes what readers see.
"""
