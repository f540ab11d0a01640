"""A config run from file to file, part by part, on threads or on a dask cluster.

`run.run` is the way in. `preparation` builds a `job.Job`, and `plan` cuts it up. `workers` or a
`cluster` do each part's `task` and give it to one of the `writers`, while the `relay` carries the
state from part to part, and a `checkpoint` keeps track. A cluster's workers get the task as a
`parcel`, and `mpi` makes a cluster of a job's ranks.
"""
