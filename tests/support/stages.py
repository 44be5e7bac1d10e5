"""Running one stage of a search by itself."""


def finish(stage):
    while True:
        try:
            next(stage)
        except StopIteration as end:
            return end.value
