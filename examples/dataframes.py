"""Two customer tables of different shapes become one. Needs pandas: python examples/dataframes.py"""

import pandas as pd

import stream_er

crm = pd.DataFrame(
    {
        "customer_id": [1, 2, 3],
        "first_name": ["Ada", "Grace", "Alan"],
        "last_name": ["Lovelace", "Hopper", "Turing"],
        "born": pd.to_datetime(["1985-12-10", "1966-12-09", None]),
        "email": ["ada@analytical.example", None, "alan@bletchley.example"],
        "phone": [None, "(202) 555-0147", "(617) 555-0199"],
    }
)
shop = pd.DataFrame(
    {
        "AccountNo": [1, 2, 3],
        "Full Name": ["Hopper, Grace", "Ada Lovelace", "Edsger Dijkstra"],
        "DOB": ["12/09/1966", "12/10/1985", "05/21/1970"],
        "E-mail Address": ["grace@navy.example", "ada@analytical.example", None],
        "Mobile": ["+12025550147", None, "+15125550110"],
    }
)

result = stream_er.resolve({"crm": crm, "shop": shop}, id_column={"crm": "customer_id", "shop": "AccountNo"})
print(result.records["shop"].to_string())
print(result.golden.to_string())
