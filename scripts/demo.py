"""Print a full two-sample IV report on Angrist and Evans's mothers."""

import tsiv_nb as ts

FORMULA = "weeks ~ age + agefstm + black + hispan + boy1st + [kids ~ samesex + multi2nd]"

if __name__ == "__main__":
    print("How many weeks of work a year does another child cost a mother?")
    print("Data: Angrist and Evans (1998). The split into two samples is ours.")
    print(f"Formula: {FORMULA}\n")
    print(ts.tsiv(FORMULA, *ts.datasets.labsup()).summary())
