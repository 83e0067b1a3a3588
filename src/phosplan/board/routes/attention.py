"""These routes say what needs the caller's attention, over all planners."""

from fastapi import APIRouter

router = APIRouter(tags=["attention"])
