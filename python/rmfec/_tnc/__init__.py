# SPDX-License-Identifier: GPL-3.0-or-later
"""`rmfec tnc`: the modem between KISS clients and a source and a sink of samples."""
