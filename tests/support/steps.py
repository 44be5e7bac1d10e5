"""Running some steps of a search by themselves."""


def finish(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value
