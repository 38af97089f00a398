# SPDX-License-Identifier: GPL-3.0-or-later
"""What every subject needs: argument checks, the install's paths, text and safe writes."""
