AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Keylatch - API keys for an event API

Parameters:
  StageName:
    Type: String
    Default: live
    AllowedPattern: "[A-Za-z0-9_-]+"
    Description: >-
      The name of the API's stage, which is the first part of every URL's path. Choose it once, because the
      usage plans are tied to it.
  LogRetentionDays:
    Type: Number
    Default: 30
    AllowedValues: [1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1827, 3653]
    Description: How many days logs are kept.
  AccessLogs:
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
    Description: >-
      Whether API Gateway logs every request. Before you turn this on, give API Gateway its account-wide
      CloudWatch role, or the deployment fails.
  AlarmEmail:
    Type: String
    Default: ""
    Description: The email address that receives alarms. Leave it empty to subscribe to the alarm topic yourself.
  FailedAuthAlarm:
    Type: Number
    Default: 500
    MinValue: 1
    Description: How many failed authentications in 5 minutes raise an alarm.
  FindingsMinutes:
    Type: Number
    Default: 10
    MinValue: 1
    MaxValue: 60
    Description: How many minutes the sweep waits before it checks a busy key for findings again. At most 60.
  GatewayKeySettleSeconds:
    Type: Number
    Default: 600
    MinValue: 0
    Description: >-
      How many seconds an organization's new API Gateway key is given to start working. Until then, the
      organization's event calls use a shared key.
  AuthorizerConcurrency:
    Type: Number
    Default: 0
    MinValue: 0
    Description: >-
      How many concurrent Lambda executions are reserved for the authorizer. This is also the most that it can
      use. 0 reserves none and sets no cap.
  QueryConcurrency:
    Type: Number
    Default: 0
    MinValue: 0
    Description: The most concurrent Lambda executions that the query function can use. 0 sets no cap.
  WebAclArn:
    Type: String
    Default: ""
    AllowedPattern: "(arn:[a-z-]+:wafv2:[a-z0-9-]+:[0-9]{12}:regional/webacl/.+)?"
    ConstraintDescription: must be the ARN of a regional WAF web ACL, or empty
    Description: The ARN of your own regional WAF web ACL, to attach to the API's stage. Leave it empty for none.
  AthenaDatabase:
    Type: String
    Default: ""
    AllowedPattern: "[a-z0-9_]{0,100}"
    Description: >-
      A name for a new Glue database and Athena workgroup, through which Athena reads sealed events. Leave it
      empty to create neither.
  StageRate:
    Type: Number
    Default: 2500
    MinValue: 1
    Description: How many requests a second each route accepts. It must not exceed your account's API Gateway quota.
  StageBurst:
    Type: Number
    Default: 1250
    MinValue: 1
    Description: >-
      How many requests each route accepts in a burst. It must not exceed your account's API Gateway quota.
  SignInRate:
    Type: Number
    Default: 10
    MinValue: 1
    Description: How many requests a second are accepted for signing in, and how many for accepting an invitation.
  SignInBurst:
    Type: Number
    Default: 20
    MinValue: 1
    Description: How many requests in a burst are accepted for signing in, and how many for accepting an invitation.
  FreeRate:
    Type: Number
    Default: 25
    MinValue: 1
    Description: How many event calls a second an organization on the free plan can make.
  FreeBurst:
    Type: Number
    Default: 50
    MinValue: 1
    Description: How many event calls an organization on the free plan can make in a burst.
  FreeMonthlyQuota:
    Type: Number
    Default: 1000000
    MinValue: 1
    Description: How many event calls a month an organization on the free plan can make.
  ProRate:
    Type: Number
    Default: 200
    MinValue: 1
    Description: How many event calls a second an organization on the pro plan can make.
  ProBurst:
    Type: Number
    Default: 400
    MinValue: 1
    Description: How many event calls an organization on the pro plan can make in a burst.
  ProMonthlyQuota:
    Type: Number
    Default: 50000000
    MinValue: 1
    Description: How many event calls a month an organization on the pro plan can make.
  BusinessRate:
    Type: Number
    Default: 600
    MinValue: 1
    Description: How many event calls a second an organization on the business plan can make.
  BusinessBurst:
    Type: Number
    Default: 1200
    MinValue: 1
    Description: How many event calls an organization on the business plan can make in a burst.
  EnterpriseRate:
    Type: Number
    Default: 2500
    MinValue: 1
    Description: >-
      How many event calls a second an organization on the enterprise plan can make. This also applies to the
      stack's own two API Gateway keys, the shared one and the one for refused calls.
  EnterpriseBurst:
    Type: Number
    Default: 1250
    MinValue: 1
    Description: >-
      How many event calls an organization on the enterprise plan can make in a burst. This also applies to
      the stack's own two API Gateway keys, the shared one and the one for refused calls.

Conditions:
  HasAccessLogs: !Equals [!Ref AccessLogs, "true"]
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]
  HasAthena: !Not [!Equals [!Ref AthenaDatabase, ""]]
  HasWebAcl: !Not [!Equals [!Ref WebAclArn, ""]]
  ReservesAuthorizer: !Not [!Equals [!Ref AuthorizerConcurrency, 0]]
  CapsQueries: !Not [!Equals [!Ref QueryConcurrency, 0]]

Globals:
  Function:
    CodeUri: functions
    Runtime: python3.13
    Architectures: [x86_64]
    MemorySize: 1024 # for the CPU that comes with it: only the engine needs more than 256 MB
    Timeout: 29
    Layers: [!Ref Layer]
    LoggingConfig: {LogGroup: !Ref FunctionLogs}
    Environment:
      Variables:
        STACK_NAME: !Ref AWS::StackName
        KEYS_TABLE: !Ref KeysTable
        USAGE_TABLE: !Ref UsageTable
        EVENTS_TABLE: !Ref EventsTable
        # 64 hex digits from the stack's id. It is no secret: only the authorizer can name it.
        SHARED_GATEWAY_KEY: &shared-gateway-key
          Fn::Sub:
            - ${Digits}${Digits}
            - &stack-digits
              Digits: !Join ["", !Split ["-", !Select [2, !Split [/, !Ref AWS::StackId]]]]
        REFUSALS_GATEWAY_KEY: &refusals-gateway-key
          Fn::Sub: ["${Digits}refusals", *stack-digits]

Resources:
  Api:
    Type: AWS::Serverless::Api
    Properties:
      Name: !Ref AWS::StackName
      StageName: !Ref StageName
      OpenApiVersion: 3.0.1 # without it, SAM makes a second live stage
      AlwaysDeploy: true
      EndpointConfiguration: {Type: REGIONAL}
      ApiKeySourceType: AUTHORIZER
      Auth:
        DefaultAuthorizer: Keylatch
        AddDefaultAuthorizerToCorsPreflight: false
        AddApiKeyRequiredToCorsPreflight: false
        Authorizers:
          Keylatch:
            FunctionArn: !GetAtt AuthorizeFunction.Arn
            FunctionPayloadType: REQUEST
            Identity: {ReauthorizeEvery: 0} # no cached verdicts, so a revocation takes effect at once
      Cors:
        AllowOrigin: "'*'"
        AllowMethods: "'GET,POST,PUT,PATCH,DELETE,OPTIONS'"
        AllowHeaders: "'*,Authorization'" # the wildcard stands for every header but that one
        MaxAge: "'7200'"
      # These calls cost a read or a hash before any usage plan applies.
      MethodSettings:
        - {ResourcePath: "/*", HttpMethod: "*", ThrottlingRateLimit: !Ref StageRate, ThrottlingBurstLimit: !Ref StageBurst}
        - {ResourcePath: /~1v1~1sessions, HttpMethod: POST, ThrottlingRateLimit: !Ref SignInRate, ThrottlingBurstLimit: !Ref SignInBurst}
        - {ResourcePath: /~1v1~1invitations~1accept, HttpMethod: POST, ThrottlingRateLimit: !Ref SignInRate, ThrottlingBurstLimit: !Ref SignInBurst}
      AccessLogSetting: !If
        - HasAccessLogs
        - DestinationArn: !GetAtt GatewayLogs.Arn
          Format: '{"request_id":"$context.requestId","time":"$context.requestTime","ip":"$context.identity.sourceIp","method":"$context.httpMethod","route":"$context.resourcePath","status":"$context.status","principal":"$context.authorizer.principalId","milliseconds":"$context.responseLatency"}'
        - !Ref AWS::NoValue
      # None of these quotes $context.error.message, which can echo a secret.
      GatewayResponses:
        ACCESS_DENIED:
          StatusCode: 401
          ResponseParameters:
            Headers:
              Access-Control-Allow-Origin: "'*'"
              Access-Control-Expose-Headers: "'RateLimit-Limit,RateLimit-Remaining,RateLimit-Reset,Retry-After'"
              WWW-Authenticate: "'Bearer'"
          ResponseTemplates:
            application/json: '{"code":"$context.authorizer.code","message":"$context.authorizer.message","request_id":"$context.requestId"}'
        THROTTLED:
          StatusCode: 429
          ResponseParameters: &retry-headers
            Headers:
              Access-Control-Allow-Origin: "'*'"
              Access-Control-Expose-Headers: "'RateLimit-Limit,RateLimit-Remaining,RateLimit-Reset,Retry-After'"
              Retry-After: "'1'"
          ResponseTemplates:
            application/json: '{"code":"RATE_LIMITED","message":"The gateway is limiting the rate of these calls.","request_id":"$context.requestId"}'
        QUOTA_EXCEEDED:
          StatusCode: 429
          ResponseParameters:
            Headers:
              Access-Control-Allow-Origin: "'*'"
              Access-Control-Expose-Headers: "'RateLimit-Limit,RateLimit-Remaining,RateLimit-Reset,Retry-After'"
              Retry-After: "'3600'" # fixed text: the gateway can't work out the end of the month
          ResponseTemplates:
            application/json: '{"code":"QUOTA_EXCEEDED","message":"The plan allows no more event calls this month.","request_id":"$context.requestId"}'
        UNSUPPORTED_MEDIA_TYPE:
          StatusCode: 415
          ResponseParameters: &refusal-headers
            Headers:
              Access-Control-Allow-Origin: "'*'"
              Access-Control-Expose-Headers: "'RateLimit-Limit,RateLimit-Remaining,RateLimit-Reset,Retry-After'"
          ResponseTemplates:
            application/json: '{"code":"INVALID_REQUEST","message":"Content-Encoding must be gzip, deflate or identity.","details":[],"request_id":"$context.requestId"}'
        REQUEST_TOO_LARGE: # past 10 MB, the gateway gives a plain 413 of its own instead
          StatusCode: 413
          ResponseParameters: *refusal-headers
          ResponseTemplates:
            application/json: '{"code":"TOO_LARGE","message":"The request is too large.","request_id":"$context.requestId"}'
        MISSING_AUTHENTICATION_TOKEN: &not-found
          StatusCode: 404
          ResponseParameters: *refusal-headers
          ResponseTemplates:
            application/json: '{"code":"NOT_FOUND","message":"There is no such route.","request_id":"$context.requestId"}'
        INVALID_SIGNATURE: *not-found
        EXPIRED_TOKEN: *not-found
        RESOURCE_NOT_FOUND: *not-found
        WAF_FILTERED:
          StatusCode: 403
          ResponseParameters: *refusal-headers
          ResponseTemplates:
            application/json: '{"code":"ACCESS_DENIED","message":"A firewall blocked the request.","request_id":"$context.requestId"}'
        DEFAULT_4XX: # its status replaces that of every 4xx that is not named here
          StatusCode: 400
          ResponseParameters: *refusal-headers
          ResponseTemplates:
            application/json: '{"code":"INVALID_REQUEST","message":"The request is not valid.","details":[],"request_id":"$context.requestId"}'
        DEFAULT_5XX: &unavailable
          StatusCode: 503
          ResponseParameters: *retry-headers
          ResponseTemplates:
            application/json: '{"code":"UNAVAILABLE","message":"The service is unavailable. Try again shortly.","request_id":"$context.requestId"}'
        AUTHORIZER_FAILURE: *unavailable
        AUTHORIZER_CONFIGURATION_ERROR: *unavailable
        INTEGRATION_FAILURE: *unavailable
        INTEGRATION_TIMEOUT: *unavailable
        INVALID_API_KEY: *unavailable # the authorizer names the gateway key, so the fault is ours
        UNAUTHORIZED: *unavailable # a refused credential is ACCESS_DENIED, so this is ours too

  WebAclOnStage:
    Type: AWS::WAFv2::WebACLAssociation
    Condition: HasWebAcl
    Properties:
      WebACLArn: !Ref WebAclArn
      ResourceArn: !Sub
        - arn:${AWS::Partition}:apigateway:${AWS::Region}::/restapis/${Api}/stages/${Stage}
        - Stage: !Ref Api.Stage

  Layer:
    Type: AWS::Serverless::LayerVersion
    Metadata: {BuildMethod: python3.13, BuildArchitecture: x86_64}
    Properties:
      Description: Keylatch's key, permission, limit and event logic
      ContentUri: shared
      CompatibleRuntimes: [python3.13]
      CompatibleArchitectures: [x86_64]
      RetentionPolicy: Delete

  # A separate layer, so that its 80 MB are added to no other function.
  EngineLayer:
    Type: AWS::Serverless::LayerVersion
    Metadata: {BuildMethod: python3.13, BuildArchitecture: x86_64}
    Properties:
      Description: DuckDB, and its extension for S3
      ContentUri: engine
      CompatibleRuntimes: [python3.13]
      CompatibleArchitectures: [x86_64]
      RetentionPolicy: Delete

  # Routes take ANY method, so that a wrong one gets Keylatch's 404 and not the gateway's 403.

  AuthorizeFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Checks the credential of each request
      Handler: authorize.app.handler
      ReservedConcurrentExecutions: !If [ReservesAuthorizer, !Ref AuthorizerConcurrency, !Ref AWS::NoValue]
      Timeout: 20
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem]
              Resource: !GetAtt KeysTable.Arn
            - Effect: Allow
              Action: [dynamodb:UpdateItem, dynamodb:PutItem]
              Resource: !GetAtt UsageTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["usage#*", "activity#*", "refusal#*", "chore#alerts"]}}

  ManageFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Organizations, projects, schemas, customers, keys, tokens, members, sessions and webhooks
      Handler: manage.app.handler
      Environment: {Variables: {WEBHOOK_SIGNING_KEY_ARN: !Ref WebhookSigningKey}}
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:DeleteItem, dynamodb:ConditionCheckItem]
              Resource: !GetAtt KeysTable.Arn
            - Effect: Allow
              Action: [dynamodb:Query]
              Resource:
                - !Sub ${KeysTable.Arn}/index/listing
                - !Sub ${KeysTable.Arn}/index/sublisting
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:UpdateItem, dynamodb:PutItem]
              Resource: !GetAtt UsageTable.Arn
            - Effect: Allow
              Action: [secretsmanager:GetSecretValue]
              Resource: !Ref WebhookSigningKey
      Events:
        Organizations:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/organizations}
        OrganizationsBelow:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: "/v1/organizations/{proxy+}"}
        Projects:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/projects}
        ProjectsBelow:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: "/v1/projects/{proxy+}"}
        Keys:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/keys}
        KeysBelow:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: "/v1/keys/{proxy+}"}
        Portal:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/portal}
        PortalBelow:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: "/v1/portal/{proxy+}"}
        Members:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/members}
        MembersBelow:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: "/v1/members/{proxy+}"}
        Tokens:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/tokens}
        WhoAmI:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/whoami}
        SignOut:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/sessions/current}
        ChangePassword:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/sessions/current/password}
        SignIn:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: /v1/sessions, Auth: {Authorizer: NONE}}
        Accept:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: /v1/invitations/accept, Auth: {Authorizer: NONE}}

  TrackFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Stores incoming events
      Handler: track.app.handler
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: [dynamodb:BatchGetItem]
              Resource: !GetAtt KeysTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["organization#*", "project#*", "customer#*", "tier#*", "schema#*", "mark#*"]}}
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:UpdateItem, dynamodb:PutItem]
              Resource: !GetAtt UsageTable.Arn
            - Effect: Allow
              Action: [dynamodb:BatchWriteItem]
              Resource: !GetAtt EventsTable.Arn
            - Effect: Allow
              Action: [dynamodb:PutItem]
              Resource: !GetAtt EventsTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["note#*"]}}
      Events:
        Track:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/track, Auth: {ApiKeyRequired: true}}
        VendorTrack:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /track, Auth: {ApiKeyRequired: true}}
        VendorIdentify:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /identify, Auth: {ApiKeyRequired: true}}

  QueryFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Queries, searches and deletes events
      Handler: query.app.handler
      MemorySize: 3008 # the most that a new account may have, and nearly two CPUs
      EphemeralStorage: {Size: 2048}
      Layers: [!Ref EngineLayer]
      Environment: {Variables: {EVENTS_BUCKET: !Ref EventsBucket}}
      ReservedConcurrentExecutions: !If [CapsQueries, !Ref QueryConcurrency, !Ref AWS::NoValue]
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: [dynamodb:BatchGetItem]
              Resource: !GetAtt KeysTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["organization#*", "project#*", "customer#*", "tier#*", "mark#*"]}}
            - Effect: Allow # for release 1.0, whose code runs on under this role during an upgrade
              Action: [dynamodb:GetItem]
              Resource: !GetAtt KeysTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["project#*"]}}
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:UpdateItem, dynamodb:PutItem]
              Resource: !GetAtt UsageTable.Arn
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:BatchWriteItem]
              Resource: !GetAtt EventsTable.Arn
            - Effect: Allow
              Action: [dynamodb:PutItem]
              Resource: !GetAtt EventsTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["note#*"]}}
            - Effect: Allow
              Action: [dynamodb:Query]
              Resource: !Sub ${EventsTable.Arn}/index/customer
            - Effect: Allow
              Action: [s3:GetObject]
              Resource: !Sub ${EventsBucket.Arn}/*
      Events:
        Query:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/query, Auth: {ApiKeyRequired: true}}
        Search:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/events/search, Auth: {ApiKeyRequired: true}}
        Delete:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/events/delete, Auth: {ApiKeyRequired: true}}

  UsageFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Usage, activity, refusals and findings
      Handler: usage.app.handler
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem]
              Resource: !GetAtt KeysTable.Arn
            - Effect: Allow
              Action: [dynamodb:Query]
              Resource: !Sub ${KeysTable.Arn}/index/listing
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:UpdateItem, dynamodb:PutItem]
              Resource: !GetAtt UsageTable.Arn
            - Effect: Allow
              Action: [dynamodb:Query]
              Resource:
                - !Sub ${UsageTable.Arn}/index/listing
                - !Sub ${UsageTable.Arn}/index/sublisting
      Events:
        Usage:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/usage}
        Activity:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/activity}
        Refusals:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/refusals}
        Findings:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/findings}

  VerifyFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Checks credentials for other backends and proxies
      Handler: verify.app.handler
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: [dynamodb:BatchGetItem]
              Resource: !GetAtt KeysTable.Arn
            - Effect: Allow # for release 1.0, whose code runs on under this role during an upgrade
              Action: [dynamodb:GetItem]
              Resource: !GetAtt KeysTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["key#*"]}}
            - Effect: Allow
              Action: [dynamodb:Query]
              Resource: !GetAtt KeysTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["customer#*"]}}
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:UpdateItem, dynamodb:PutItem]
              Resource: !GetAtt UsageTable.Arn
      Events:
        Verify:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/verify}
        Settle:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/settle}
        Guard: # the usual headers carry the caller's credential, so the function checks the proxy's key
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: "/v1/guard/{proxy+}", Auth: {Authorizer: NONE}}

  # In this stack and not the user's, so that it is upgraded together with the tables.
  GuardFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: An authorizer for your own REST and HTTP APIs
      Handler: guard.app.handler
      Timeout: 20
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: [dynamodb:BatchGetItem]
              Resource: !GetAtt KeysTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["key#*", "token#*", "claim#*", "organization#*", "project#*", "customer#*", "tier#*"]}}
            - Effect: Allow
              Action: [dynamodb:GetItem]
              Resource: !GetAtt UsageTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["meter#*"]}}
            - Effect: Allow
              Action: [dynamodb:UpdateItem]
              Resource: !GetAtt UsageTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["meter#*", "usage#*", "units#*"]}}
            - Effect: Allow
              Action: [dynamodb:PutItem]
              Resource: !GetAtt UsageTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["activity#*", "refusal#*", "warned#*", "chore#alerts", "chore#messages"]}}

  # One statement for every API of the account and Region, so the policy doesn't grow with them.
  GuardPermission:
    Type: AWS::Lambda::Permission
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref GuardFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:*/authorizers/*

  ConsoleFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: The web console, the OpenAPI document, /health and unknown routes
      Handler: console.app.handler
      MemorySize: 512
      Events:
        Root:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /, Auth: {Authorizer: NONE}}
        Rest:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: "/{proxy+}", Auth: {Authorizer: NONE}}
        Console:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /console, Auth: {Authorizer: NONE}}
        ConsoleBelow:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: "/console/{proxy+}", Auth: {Authorizer: NONE}}
        PortalPage:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /portal, Auth: {Authorizer: NONE}}
        Health:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /health, Auth: {Authorizer: NONE}}
        OpenApi:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /openapi.json, Auth: {Authorizer: NONE}}

  SweepFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Makes gateway keys, publishes findings and erases what was deleted
      Handler: sweep.app.handler
      Timeout: 58 # runs never overlap
      EventInvokeConfig: {MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 60}
      Environment:
        Variables:
          FINDINGS_TOPIC: !Ref FindingsTopic
          FINDINGS_MINUTES: !Ref FindingsMinutes
          GATEWAY_KEY_SETTLE_SECONDS: !Ref GatewayKeySettleSeconds
          USAGE_PLAN_FREE: !Ref FreePlan
          USAGE_PLAN_PRO: !Ref ProPlan
          USAGE_PLAN_BUSINESS: !Ref BusinessPlan
          USAGE_PLAN_ENTERPRISE: !Ref EnterprisePlan
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem, dynamodb:BatchWriteItem]
              Resource: !GetAtt KeysTable.Arn
            - Effect: Allow
              Action: [dynamodb:Query]
              Resource:
                - !Sub ${KeysTable.Arn}/index/listing
                - !Sub ${UsageTable.Arn}/index/listing
            - Effect: Allow
              Action: [dynamodb:BatchGetItem, dynamodb:Query, dynamodb:UpdateItem, dynamodb:PutItem, dynamodb:DeleteItem, dynamodb:BatchWriteItem]
              Resource: !GetAtt UsageTable.Arn
            - Effect: Allow
              Action: [dynamodb:Query, dynamodb:BatchWriteItem]
              Resource: !GetAtt EventsTable.Arn
            - Effect: Allow
              Action: [sns:Publish]
              Resource: !Ref FindingsTopic
            - Effect: Allow
              Action: [apigateway:GET, apigateway:POST]
              Resource: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}::/apikeys
            - Effect: Allow
              Action: [apigateway:GET]
              Resource: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}::/usageplans
            - Effect: Allow
              Action: [apigateway:POST]
              Resource:
                - !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}::/usageplans/${FreePlan}/keys
                - !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}::/usageplans/${ProPlan}/keys
                - !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}::/usageplans/${BusinessPlan}/keys
                - !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}::/usageplans/${EnterprisePlan}/keys
            - Effect: Allow
              Action: [apigateway:DELETE]
              Resource:
                - !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}::/apikeys/*
                - !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}::/usageplans/${FreePlan}/keys/*
                - !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}::/usageplans/${ProPlan}/keys/*
                - !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}::/usageplans/${BusinessPlan}/keys/*
                - !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}::/usageplans/${EnterprisePlan}/keys/*
      Events:
        EveryMinute:
          Type: Schedule
          Properties: {Schedule: rate(1 minute)}

  SealFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Copies large projects' events into files
      Handler: seal.app.handler
      MemorySize: 3008
      EphemeralStorage: {Size: 4096}
      Timeout: 110 # within the two minutes after which a run is taken to have ended
      Layers: [!Ref EngineLayer]
      EventInvokeConfig: {MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 60}
      Environment: {Variables: {EVENTS_BUCKET: !Ref EventsBucket}}
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: [dynamodb:BatchGetItem]
              Resource: !GetAtt KeysTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["organization#*", "project#*", "mark#*"]}}
            - Effect: Allow
              Action: [dynamodb:Query, dynamodb:PutItem, dynamodb:DeleteItem]
              Resource: !GetAtt UsageTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["chore#sealing"]}}
            - Effect: Allow
              Action: [dynamodb:Query]
              Resource: !Sub ${UsageTable.Arn}/index/listing
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query]
              Resource: !GetAtt EventsTable.Arn
            - Effect: Allow
              Action: [dynamodb:PutItem, dynamodb:BatchWriteItem]
              Resource: !GetAtt EventsTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["manifest#*", "note#*"]}}
            - Effect: Allow
              Action: [s3:ListBucket]
              Resource: !GetAtt EventsBucket.Arn
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject, s3:DeleteObject]
              Resource: !Sub ${EventsBucket.Arn}/*
      Events:
        EveryMinute:
          Type: Schedule
          Properties: {Schedule: rate(1 minute)}

  # It talks to strangers' servers, so its role can read no credential, customer or event.
  SendFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Sends webhooks
      Handler: send.app.handler
      Timeout: 58 # runs never overlap
      EventInvokeConfig: {MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 60}
      Environment: {Variables: {WEBHOOK_SIGNING_KEY_ARN: !Ref WebhookSigningKey}}
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: [dynamodb:BatchGetItem]
              Resource: !GetAtt KeysTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["organization#*", "project#*", "webhooks#*"]}}
            - Effect: Allow
              Action: [dynamodb:PutItem]
              Resource: !GetAtt KeysTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["webhooks#*"]}}
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:DeleteItem]
              Resource: !GetAtt UsageTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["chore#messages", "chore#deliveries", "delivery#*"]}}
            - Effect: Allow
              Action: [dynamodb:PutItem]
              Resource: !GetAtt UsageTable.Arn
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["activity#*"]}}
            - Effect: Allow
              Action: [dynamodb:Query]
              Resource: !Sub ${UsageTable.Arn}/index/listing
              Condition: {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["chores#messages#*", "chores#deliveries#*"]}}
            - Effect: Allow
              Action: [secretsmanager:GetSecretValue]
              Resource: !Ref WebhookSigningKey
      Events:
        EveryMinute:
          Type: Schedule
          Properties: {Schedule: rate(1 minute)}

  # Every webhook's secret is derived from it, so it must outlive the stack as the tables do.
  WebhookSigningKey:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: Keylatch derives its webhooks' signing secrets from this. Changing it changes them all.
      GenerateSecretString: {PasswordLength: 64, ExcludePunctuation: true}

  KeysTable:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      TimeToLiveSpecification: {AttributeName: ttl, Enabled: true}
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: list, AttributeType: S}
        - {AttributeName: sublist, AttributeType: S}
        - {AttributeName: position, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      GlobalSecondaryIndexes:
        - IndexName: listing
          Projection: {ProjectionType: ALL}
          KeySchema:
            - {AttributeName: list, KeyType: HASH}
            - {AttributeName: position, KeyType: RANGE}
        - IndexName: sublisting
          Projection: {ProjectionType: ALL}
          KeySchema:
            - {AttributeName: sublist, KeyType: HASH}
            - {AttributeName: position, KeyType: RANGE}

  UsageTable:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      TimeToLiveSpecification: {AttributeName: ttl, Enabled: true}
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: list, AttributeType: S}
        - {AttributeName: sublist, AttributeType: S}
        - {AttributeName: position, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      GlobalSecondaryIndexes:
        - IndexName: listing
          Projection: {ProjectionType: ALL}
          KeySchema:
            - {AttributeName: list, KeyType: HASH}
            - {AttributeName: position, KeyType: RANGE}
        - IndexName: sublisting
          Projection: {ProjectionType: ALL}
          KeySchema:
            - {AttributeName: sublist, KeyType: HASH}
            - {AttributeName: position, KeyType: RANGE}

  EventsTable:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      TimeToLiveSpecification: {AttributeName: ttl, Enabled: true}
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: customer, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      GlobalSecondaryIndexes:
        - IndexName: customer
          Projection: {ProjectionType: ALL}
          KeySchema:
            - {AttributeName: customer, KeyType: HASH}
            - {AttributeName: sk, KeyType: RANGE}

  # It keeps no versions, so what is deleted is gone. CloudFormation can't delete it unless it is empty.
  EventsBucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BucketEncryption:
        ServerSideEncryptionConfiguration: [{ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}}]
      PublicAccessBlockConfiguration: {BlockPublicAcls: true, BlockPublicPolicy: true, IgnorePublicAcls: true, RestrictPublicBuckets: true}
      OwnershipControls: {Rules: [{ObjectOwnership: BucketOwnerEnforced}]}
      LifecycleConfiguration:
        Rules: [{Status: Enabled, Prefix: athena-results/, ExpirationInDays: 1}]

  EventsBucketPolicy:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: !Ref EventsBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt EventsBucket.Arn, !Sub "${EventsBucket.Arn}/*"]
            Condition: {Bool: {"aws:SecureTransport": "false"}}

  GlueDatabase:
    Type: AWS::Glue::Database
    Condition: HasAthena
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseInput: {Name: !Ref AthenaDatabase}

  # Each project's folder holds a list of its present files, which the sealer replaces in one step.
  GlueTable:
    Type: AWS::Glue::Table
    Condition: HasAthena
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref GlueDatabase
      TableInput:
        Name: events
        TableType: EXTERNAL_TABLE
        PartitionKeys: [{Name: project_id, Type: string}]
        Parameters:
          projection.enabled: "true"
          projection.project_id.type: injected
          storage.location.template: !Sub s3://${EventsBucket}/${!project_id}/athena/
        StorageDescriptor:
          Location: !Sub s3://${EventsBucket}/
          InputFormat: org.apache.hadoop.hive.ql.io.SymlinkTextInputFormat
          OutputFormat: org.apache.hadoop.hive.ql.io.HiveIgnoreKeyTextOutputFormat
          SerdeInfo: {SerializationLibrary: org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe}
          Columns:
            - {Name: timestamp, Type: bigint}
            - {Name: name, Type: string}
            - {Name: type, Type: string}
            - {Name: source, Type: string}
            - {Name: id, Type: string}
            - {Name: customer_id, Type: string}
            - {Name: user_id, Type: string}
            - {Name: texts, Type: "map<string,string>"}
            - {Name: numbers, Type: "map<string,double>"}
            - {Name: others, Type: "map<string,string>"}
            - {Name: expires_at, Type: bigint}

  AthenaWorkGroup:
    Type: AWS::Athena::WorkGroup
    Condition: HasAthena
    Properties:
      Name: !Ref AthenaDatabase
      RecursiveDeleteOption: true
      WorkGroupConfiguration:
        EnforceWorkGroupConfiguration: true
        ResultConfiguration:
          OutputLocation: !Sub s3://${EventsBucket}/athena-results/
          EncryptionConfiguration: {EncryptionOption: SSE_S3}

  # One after another, since API Gateway turns away changes that run at the same time.
  # It also takes one update of a plan in 20 seconds, so a deployment should change only one.
  FreePlan:
    Type: AWS::ApiGateway::UsagePlan
    Properties:
      UsagePlanName: !Sub ${AWS::StackName}-free
      ApiStages: [{ApiId: !Ref Api, Stage: !Ref Api.Stage}]
      Throttle: {RateLimit: !Ref FreeRate, BurstLimit: !Ref FreeBurst}
      Quota: {Limit: !Ref FreeMonthlyQuota, Period: MONTH}

  ProPlan:
    Type: AWS::ApiGateway::UsagePlan
    DependsOn: FreePlan
    Properties:
      UsagePlanName: !Sub ${AWS::StackName}-pro
      ApiStages: [{ApiId: !Ref Api, Stage: !Ref Api.Stage}]
      Throttle: {RateLimit: !Ref ProRate, BurstLimit: !Ref ProBurst}
      Quota: {Limit: !Ref ProMonthlyQuota, Period: MONTH}

  BusinessPlan:
    Type: AWS::ApiGateway::UsagePlan
    DependsOn: ProPlan
    Properties:
      UsagePlanName: !Sub ${AWS::StackName}-business
      ApiStages: [{ApiId: !Ref Api, Stage: !Ref Api.Stage}]
      Throttle: {RateLimit: !Ref BusinessRate, BurstLimit: !Ref BusinessBurst}

  EnterprisePlan:
    Type: AWS::ApiGateway::UsagePlan
    DependsOn: BusinessPlan
    Properties:
      UsagePlanName: !Sub ${AWS::StackName}-enterprise
      ApiStages: [{ApiId: !Ref Api, Stage: !Ref Api.Stage}]
      Throttle: {RateLimit: !Ref EnterpriseRate, BurstLimit: !Ref EnterpriseBurst}

  # Charged until an organization's own gateway key works, so that a first call never fails.
  SharedGatewayKey:
    Type: AWS::ApiGateway::ApiKey
    Properties:
      Name: !Sub ${AWS::StackName}-shared
      Enabled: true
      Value: *shared-gateway-key

  SharedGatewayKeyOnPlan:
    Type: AWS::ApiGateway::UsagePlanKey
    Properties:
      KeyId: !Ref SharedGatewayKey
      KeyType: API_KEY
      UsagePlanId: !Ref EnterprisePlan

  # Charged for calls that can't succeed, so that those use up nobody's allowance.
  RefusalsGatewayKey:
    Type: AWS::ApiGateway::ApiKey
    DependsOn: SharedGatewayKeyOnPlan
    Properties:
      Name: !Sub ${AWS::StackName}-refusals
      Enabled: true
      Value: *refusals-gateway-key

  RefusalsGatewayKeyOnPlan:
    Type: AWS::ApiGateway::UsagePlanKey
    Properties:
      KeyId: !Ref RefusalsGatewayKey
      KeyType: API_KEY
      UsagePlanId: !Ref EnterprisePlan

  FunctionLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  GatewayLogs:
    Type: AWS::Logs::LogGroup
    Condition: HasAccessLogs
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  FindingsTopic:
    Type: AWS::SNS::Topic

  AlarmTopic:
    Type: AWS::SNS::Topic

  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlarmEmail
    Properties: {TopicArn: !Ref AlarmTopic, Protocol: email, Endpoint: !Ref AlarmEmail}

  ErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Requests are ending in 500 or 503
      Namespace: AWS/ApiGateway
      MetricName: 5XXError
      Dimensions: [{Name: ApiName, Value: !Ref AWS::StackName}, {Name: Stage, Value: !Ref StageName}]
      Statistic: Sum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 5
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  # Lambda's own error metric is no use here, because it counts every 401 as an error.
  GuardErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The guard function can't check keys, so your own API is answering 500
      Namespace: Keylatch
      MetricName: guard_fault
      Dimensions: [{Name: stack, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 5
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  BackgroundErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The sweep, the sealer, the reading of files or the counting of usage keeps failing
      Metrics:
        - {Id: total, ReturnData: true, Expression: SUM(METRICS())}
        - {Id: sweep, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: Keylatch, MetricName: sweep_fault, Dimensions: [{Name: stack, Value: !Ref AWS::StackName}]}}}
        - {Id: counting, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: Keylatch, MetricName: counting_fault, Dimensions: [{Name: stack, Value: !Ref AWS::StackName}]}}}
        - {Id: crashes, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref SweepFunction}]}}}
        - {Id: sealer, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref SealFunction}]}}}
        - {Id: files, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: Keylatch, MetricName: files_fault, Dimensions: [{Name: stack, Value: !Ref AWS::StackName}]}}}
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      EvaluationPeriods: 2
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  # A receiver that fails is its owner's business, and raises no alarm.
  SenderErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The function that sends webhooks keeps failing, or Lambda is throttling it
      Metrics:
        - {Id: total, ReturnData: true, Expression: SUM(METRICS())}
        - {Id: faults, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: Keylatch, MetricName: sender_fault, Dimensions: [{Name: stack, Value: !Ref AWS::StackName}]}}}
        - {Id: crashes, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref SendFunction}]}}}
        - {Id: throttles, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref SendFunction}]}}}
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      EvaluationPeriods: 2
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  FunctionThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Lambda is throttling a function
      Metrics:
        - {Id: total, ReturnData: true, Expression: SUM(METRICS())}
        - {Id: authorize, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref AuthorizeFunction}]}}}
        - {Id: manage, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref ManageFunction}]}}}
        - {Id: track, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref TrackFunction}]}}}
        - {Id: query, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref QueryFunction}]}}}
        - {Id: usage, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref UsageFunction}]}}}
        - {Id: verify, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref VerifyFunction}]}}}
        - {Id: guard, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref GuardFunction}]}}}
        - {Id: seal, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref SealFunction}]}}}
        - {Id: console, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref ConsoleFunction}]}}}
        - {Id: sweep, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref SweepFunction}]}}}
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  TableThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: DynamoDB is throttling a table
      Metrics:
        - {Id: total, ReturnData: true, Expression: SUM(METRICS())}
        - {Id: keysReads, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/DynamoDB, MetricName: ReadThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref KeysTable}]}}}
        - {Id: keysWrites, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/DynamoDB, MetricName: WriteThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref KeysTable}]}}}
        - {Id: usageReads, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/DynamoDB, MetricName: ReadThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref UsageTable}]}}}
        - {Id: usageWrites, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/DynamoDB, MetricName: WriteThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref UsageTable}]}}}
        - {Id: eventsReads, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/DynamoDB, MetricName: ReadThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref EventsTable}]}}}
        - {Id: eventsWrites, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/DynamoDB, MetricName: WriteThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref EventsTable}]}}}
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 10
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  # A table's metrics leave out its indexes, and one alarm takes no more than ten metrics.
  IndexThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: DynamoDB is throttling an index
      Metrics:
        - {Id: total, ReturnData: true, Expression: SUM(METRICS())}
        - {Id: keysReads, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/DynamoDB, MetricName: ReadThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref KeysTable}, {Name: GlobalSecondaryIndexName, Value: listing}]}}}
        - {Id: keysWrites, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/DynamoDB, MetricName: WriteThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref KeysTable}, {Name: GlobalSecondaryIndexName, Value: listing}]}}}
        - {Id: sublistReads, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/DynamoDB, MetricName: ReadThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref KeysTable}, {Name: GlobalSecondaryIndexName, Value: sublisting}]}}}
        - {Id: sublistWrites, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/DynamoDB, MetricName: WriteThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref KeysTable}, {Name: GlobalSecondaryIndexName, Value: sublisting}]}}}
        - {Id: usageReads, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/DynamoDB, MetricName: ReadThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref UsageTable}, {Name: GlobalSecondaryIndexName, Value: listing}]}}}
        - {Id: usageWrites, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/DynamoDB, MetricName: WriteThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref UsageTable}, {Name: GlobalSecondaryIndexName, Value: listing}]}}}
        - {Id: refusalsReads, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/DynamoDB, MetricName: ReadThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref UsageTable}, {Name: GlobalSecondaryIndexName, Value: sublisting}]}}}
        - {Id: refusalsWrites, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/DynamoDB, MetricName: WriteThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref UsageTable}, {Name: GlobalSecondaryIndexName, Value: sublisting}]}}}
        - {Id: eventsReads, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/DynamoDB, MetricName: ReadThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref EventsTable}, {Name: GlobalSecondaryIndexName, Value: customer}]}}}
        - {Id: eventsWrites, ReturnData: false, MetricStat: {Period: 300, Stat: Sum, Metric: {Namespace: AWS/DynamoDB, MetricName: WriteThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref EventsTable}, {Name: GlobalSecondaryIndexName, Value: customer}]}}}
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 10
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  FailedAuthSurgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Many requests are failing authentication
      Namespace: Keylatch
      MetricName: failed_auth
      Dimensions: [{Name: stack, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: !Ref FailedAuthAlarm
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

Outputs:
  ApiUrl:
    Description: The address of the API. Use it as KEYLATCH_URL.
    Value: !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/${StageName}
  ConsoleUrl:
    Description: The address of the web console.
    Value: !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/${StageName}/console/
  GuardFunctionArn:
    Description: The guard function. Use it as a REQUEST authorizer for your own APIs in this account and Region.
    Value: !GetAtt GuardFunction.Arn
  KeysTableName:
    Description: The DynamoDB table of organizations, projects, customers, credentials, members, schemas and webhooks.
    Value: !Ref KeysTable
  UsageTableName:
    Description: The DynamoDB table of limit counters, usage, activity, refusals and webhook deliveries.
    Value: !Ref UsageTable
  EventsTableName:
    Description: The DynamoDB table of events.
    Value: !Ref EventsTable
  EventsBucketName:
    Description: The S3 bucket with the files of sealed projects. The files are a copy of events in the table.
    Value: !Ref EventsBucket
  WebhookSigningKeyArn:
    Description: The Secrets Manager secret from which webhooks' secrets are derived. A new stack needs a copy of its value.
    Value: !Ref WebhookSigningKey
  FindingsTopicArn:
    Description: The SNS topic that receives new findings. Each message has organization_id as an attribute.
    Value: !Ref FindingsTopic
  AlarmTopicArn:
    Description: The SNS topic that receives alarms.
    Value: !Ref AlarmTopic
