"""These routes list a plan's orders, and the other tables that a user can edit."""

from fastapi import APIRouter

router = APIRouter(tags=["orders"])
