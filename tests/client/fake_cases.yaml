# What the fakes must do as Keylatch does. test_fakes_agree.py runs each case on all three.
#
# key:      the arguments of `create_key`. It has the scope app:a unless the case says otherwise.
# calls:    each is a route, a body, and the code of the response. The key and the project are added
#           to the body of a verify, and the latest receipt to that of a settle.
# charged:  the cost and the units that the key has been charged in the end.

a key with the scope:
  calls: [[verify, {scope: "app:a"}, VALID], [verify, {}, VALID]]
  charged: [2, 2]
a key with metadata and a customer:
  key: {customer: acme, metadata: {seats: 3}}
  calls: [[verify, {scope: "app:a"}, VALID], [verify, {scope: "app:b"}, ACCESS_DENIED]]
  charged: [1, 1]
a customer with a whole record:
  key:
    customer:
      {id: globex, name: Globex, metadata: {region: eu}, tier: pro,
       credits: {granted: 9, used: 0, remaining: 9}}
  calls: [[verify, {scope: "app:a", cost: 0}, VALID]]
  charged: [0, 0]
several scopes:
  key: {scopes: ["app:a", "app:b", "events:read"]}
  calls:
    - [verify, {scopes: ["app:a", "app:b"], scope: "events:read", cost: 2000}, VALID]
    - [verify, {scopes: ["app:a", "app:c"]}, ACCESS_DENIED]
    - [verify, {scopes: ["app:a"], scope: "app:c"}, ACCESS_DENIED]
  charged: [2000, 2000]
every scope:
  key: {scopes: ["*"]}
  calls: [[verify, {scope: "app:a"}, VALID]]
  charged: [1, 1]
the spelling of a scope:
  key: {scopes: ["APP:a", "app:a", "Events:Read"]}
  calls:
    - [verify, {scopes: [" App:a ", "EVENTS:READ"]}, VALID]
    - [verify, {scope: "app:A"}, ACCESS_DENIED]
  charged: [1, 1]
an unknown credential:
  calls:
    - [verify, {key: rubbish}, KEY_INVALID]
    - [verify, {key: ""}, KEY_INVALID]
    - [verify, {key: null}, KEY_INVALID]
    - [verify, {key: null, client_id: an-id, client_secret: a-secret}, KEY_INVALID]
  charged: [0, 0]
a cost and a fixed price:
  calls: [[verify, {cost: 5}, VALID], [verify, {cost: 2, units: 300}, VALID]]
  charged: [7, 305]

an estimate that is never settled:
  calls: [[verify, {units: 20, settle_later: true}, VALID]]
  charged: [1, 20]
estimates that are settled for less and for more:
  key: {customer: initech}
  calls:
    - [verify, {units: 20, settle_later: true}, VALID]
    - [settle, {units: 0}, SETTLED]
    - [verify, {cost: 4, settle_later: true}, VALID]
    - [settle, {units: 50}, SETTLED]
  charged: [5, 50]
a repeated settlement:
  calls:
    - [verify, {units: 20, settle_later: true}, VALID]
    - [settle, {units: 3}, SETTLED]
    - [settle, {units: 3}, SETTLED]
    - [settle, {units: 20}, CONFLICT]
  charged: [1, 3]
a wrong settlement:
  calls:
    - [verify, {units: 20, settle_later: true}, VALID]
    - [settle, {receipt: rcpt_0, units: 1}, NOT_FOUND]
    - [settle, {receipt: null, units: 1}, INVALID_REQUEST]
    - [settle, {receipt: "", units: 1}, INVALID_REQUEST]
    - [settle, {units: -1}, INVALID_REQUEST]
    - [settle, {units: 1000000001}, INVALID_REQUEST]
  charged: [1, 20]
a wrong question:
  calls:
    - [verify, {scope: null}, INVALID_REQUEST]
    - [verify, {scope: invoices}, INVALID_REQUEST]
    - [verify, {scopes: []}, INVALID_REQUEST]
    - [verify, {scopes: "app:a"}, INVALID_REQUEST]
    - [verify, {scopes: [&a "app:a", *a, *a, *a, *a, *a, *a, *a, *a, *a, *a,
                         *a, *a, *a, *a, *a, *a, *a, *a, *a, *a]}, INVALID_REQUEST]
    - [verify, {scpoe: "app:b"}, INVALID_REQUEST]
    - [verify, {project_id: ""}, INVALID_REQUEST]
    - [verify, {cost: 1001}, INVALID_REQUEST]
    - [verify, {cost: 1.5}, INVALID_REQUEST]
    - [verify, {cost: null}, INVALID_REQUEST]
    - [verify, {units: "1"}, INVALID_REQUEST]
    - [verify, {units: null}, INVALID_REQUEST]
    - [verify, {units: 1000000001}, INVALID_REQUEST]
    - [verify, {units: 0, settle_later: true}, INVALID_REQUEST]
    - [verify, {settle_later: "yes"}, INVALID_REQUEST]
    - [verify, {client_id: an-id}, INVALID_REQUEST]
  charged: [0, 0]

an invalid key:
  key: {refusal: KEY_INVALID}
  calls: [[verify, {}, KEY_INVALID]]
  charged: [0, 0]
a revoked key, even for a scope that it lacks:
  key: {refusal: KEY_REVOKED, customer: hooli}
  calls: [[verify, {}, KEY_REVOKED], [verify, {scope: "app:b"}, KEY_REVOKED]]
  charged: [0, 0]
an expired key:
  key: {refusal: KEY_EXPIRED}
  calls: [[verify, {}, KEY_EXPIRED]]
  charged: [0, 0]
a disabled key:
  key: {refusal: KEY_DISABLED}
  calls: [[verify, {}, KEY_DISABLED]]
  charged: [0, 0]
another address:
  key: {refusal: IP_NOT_ALLOWED}
  calls: [[verify, {}, IP_NOT_ALLOWED]]
  charged: [0, 0]
another origin:
  key: {refusal: ORIGIN_NOT_ALLOWED}
  calls: [[verify, {}, ORIGIN_NOT_ALLOWED]]
  charged: [0, 0]
a suspended customer:
  key: {refusal: CUSTOMER_SUSPENDED, customer: umbrella}
  calls: [[verify, {cost: 0}, CUSTOMER_SUSPENDED], [verify, {scope: "app:b"}, ACCESS_DENIED]]
  charged: [0, 0]
a tier without the scope:
  key:
    refusal: NOT_IN_TIER
    customer: {id: soylent, name: null, metadata: {}, tier: free, credits: null}
  calls: [[verify, {scope: "app:a"}, NOT_IN_TIER], [verify, {}, VALID]]
  charged: [1, 1]
a rate limit that is used up:
  key: {refusal: RATE_LIMITED}
  calls:
    - [verify, {units: 0}, RATE_LIMITED]
    - [verify, {scope: "app:b"}, ACCESS_DENIED]
    - [verify, {cost: 0, units: 7}, VALID]
  charged: [0, 7]
a quota that is used up:
  key: {refusal: QUOTA_EXCEEDED}
  calls: [[verify, {settle_later: true}, QUOTA_EXCEEDED], [verify, {units: 0}, VALID]]
  charged: [1, 0]
credits that are used up:
  key:
    refusal: OUT_OF_CREDITS
    customer:
      {id: vandelay, name: null, metadata: {}, tier: null,
       credits: {granted: 1, used: 1, remaining: 0}}
  calls: [[verify, {}, OUT_OF_CREDITS], [verify, {units: 0}, VALID]]
  charged: [1, 0]
an outage:
  key: {refusal: UNAVAILABLE}
  calls: [[verify, {}, UNAVAILABLE]]
  charged: [0, 0]
a suspended organization:
  key: {refusal: ORGANIZATION_SUSPENDED}
  calls: [[verify, {}, ORGANIZATION_SUSPENDED]]
  charged: [0, 0]
