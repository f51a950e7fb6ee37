"""The models of Petropoulos, Siakoulis, Stavroulakis and Vlachogiannakis (2017)."""
