"""These routes keep drafts as named scenarios, and run, compare and adopt them."""

from fastapi import APIRouter

router = APIRouter(tags=["scenarios"])
