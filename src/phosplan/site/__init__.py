"""This package writes the files with which a site runs phosplan as a service: a systemd unit and an nginx server."""
