"""Previews, and the reading options over HTTP."""

import json

import pytest

from tests.support.files import as_xlsx, grid

SHEET = b",Leeds,York,Supply\nHull,4,3,120\nCrewe,6,x,150\nLow,70,30\nHigh,94,30\n"
TABLEAU = ",Leeds,York,Supply / Hull,4,3,120 / Crewe,6,8,150 / Demand,80,40"


def newest_jobs(api):
    return [job["id"] for job in api.get("/v1/jobs").json()["jobs"]]


def test_a_preview_tells_what_was_understood_and_stores_nothing(api):
    fields, newest = json.dumps({"shortage_cost": 12}), newest_jobs(api)
    answer = api.post("/v1/previews", content=SHEET, params={"fields": fields})
    assert answer.status_code == 200, answer.text
    preview = answer.json()
    assert (preview["kind"], preview["shape"]) == ("stochastic_transportation", [2, 2])
    assert preview["totals"] == {"supply": 270, "demand": 112, "routes": 3}
    assert [(each["mean"], each["std"]) for each in preview["demands"]] == [
        (82, pytest.approx(48**0.5)),
        (30, 0),
    ]
    supply = {"heading": "Supply", "meaning": "supply", "cells": "D2:D3"}
    assert supply in preview["tables"][0]["columns"]
    assert newest_jobs(api) == newest


def test_a_choice_settles_a_question(api):
    book = as_xlsx({"April": grid(TABLEAU), "May": grid(TABLEAU.replace("80", "90"))})
    refusal = api.post("/v1/previews", content=book, params={"sheet": "June"})
    error = refusal.json()["errors"][0]
    assert (refusal.status_code, error["option"]) == (422, "sheet")
    answers = (
        api.post("/v1/previews", content=book, params={"sheet": choice}).json()
        for choice in error["choices"]
    )
    assert [answer["totals"]["demand"] for answer in answers] == [120, 130]
