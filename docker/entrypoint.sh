#!/bin/sh
# Make the workspace on the daemon's first start, then become ews, so that it gets the signals.
set -eu
umask 077
if [ "${1:-}" = daemon ] && [ ! -e "$EWS_HOME/ews.toml" ]; then
    if [ -n "${EWS_FIRST_SETTINGS:-}" ]; then
        cp "$EWS_FIRST_SETTINGS" "$EWS_HOME/ews.toml"
    fi
    ews init > /dev/null
fi
exec ews "$@"
