AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: A REST API and an HTTP API that Keylatch guards

Parameters:
  GuardFunctionArn:
    Type: String
    AllowedPattern: "arn:[a-z-]+:lambda:.+"
    Description: The GuardFunctionArn output of Keylatch's stack, which must be in this account and Region
  ProjectId:
    Type: String
    AllowedPattern: "prj_[0-9a-z]+"
    Description: The Keylatch project whose keys may call these APIs

Resources:
  InvoicesFunction:
    Type: AWS::Serverless::Function
    Properties:
      Runtime: python3.13
      CodeUri: src
      Handler: invoices.handler
      Events:
        List:
          Type: Api
          Properties: {RestApiId: !Ref RestApi, Method: GET, Path: /invoices}
        Create:
          Type: Api
          Properties: {RestApiId: !Ref RestApi, Method: POST, Path: /invoices}

  RestApi:
    Type: AWS::Serverless::Api
    Properties:
      StageName: live
      OpenApiVersion: 3.0.1 # without this, SAM makes a second stage, with no variables
      AlwaysDeploy: true
      Variables:
        keylatch_project: !Ref ProjectId
        keylatch_scope_get: app:invoices
        keylatch_scope: app:billing # every other method
      Auth:
        DefaultAuthorizer: Keylatch
        AddDefaultAuthorizerToCorsPreflight: false # a preflight has no credential
        Authorizers:
          Keylatch:
            FunctionArn: !Ref GuardFunctionArn
            FunctionPayloadType: REQUEST
            # Nothing is cached, so a revoked key stops working at once. No identity source is
            # named, so a key may come in any of the usual headers.
            Identity: {ReauthorizeEvery: 0}
            DisableFunctionDefaultPermissions: true # Keylatch's stack already lets every API call it
      Cors:
        AllowOrigin: "'*'"
        AllowMethods: "'GET,POST'"
        AllowHeaders: "'*,Authorization'"
      # Without a CORS header, a page of another origin can't even read the status of these replies.
      GatewayResponses:
        ACCESS_DENIED:
          ResponseParameters:
            Headers:
              Retry-After: context.authorizer.retry_after
              Access-Control-Allow-Origin: "'*'"
              Access-Control-Expose-Headers: "'Retry-After'"
          ResponseTemplates:
            application/json: '{"code":"$context.authorizer.code","message":"$context.authorizer.message","request_id":"$context.requestId"}'
        UNAUTHORIZED:
          ResponseParameters:
            Headers: {WWW-Authenticate: "'Bearer'", Access-Control-Allow-Origin: "'*'"}
          ResponseTemplates:
            application/json: '{"message":"Unauthorized","request_id":"$context.requestId"}'
        DEFAULT_4XX:
          ResponseParameters:
            Headers: {Access-Control-Allow-Origin: "'*'"}
        DEFAULT_5XX:
          ResponseParameters:
            Headers: {Access-Control-Allow-Origin: "'*'"}

  HttpApi:
    Type: AWS::ApiGatewayV2::Api
    Properties:
      Name: !Ref AWS::StackName
      ProtocolType: HTTP
      CorsConfiguration:
        AllowOrigins: ["*"]
        AllowMethods: [GET, POST]
        AllowHeaders: ["*", Authorization]

  HttpStage:
    Type: AWS::ApiGatewayV2::Stage
    Properties:
      ApiId: !Ref HttpApi
      StageName: live
      AutoDeploy: true
      StageVariables:
        keylatch_project: !Ref ProjectId
        keylatch_scope_get: app:invoices
        keylatch_scope: app:billing

  HttpAuthorizer:
    Type: AWS::ApiGatewayV2::Authorizer
    Properties:
      ApiId: !Ref HttpApi
      Name: Keylatch
      AuthorizerType: REQUEST
      AuthorizerUri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${GuardFunctionArn}/invocations
      AuthorizerPayloadFormatVersion: "2.0"
      EnableSimpleResponses: true
      AuthorizerResultTtlInSeconds: 0
      IdentitySource: []

  HttpIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Properties:
      ApiId: !Ref HttpApi
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt InvoicesFunction.Arn
      PayloadFormatVersion: "2.0"

  # A route is open unless it names the authorizer. A route for ANY method would refuse preflights.
  HttpRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref HttpApi
      RouteKey: GET /invoices
      AuthorizationType: CUSTOM
      AuthorizerId: !Ref HttpAuthorizer
      Target: !Sub integrations/${HttpIntegration}

  HttpPostRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref HttpApi
      RouteKey: POST /invoices
      AuthorizationType: CUSTOM
      AuthorizerId: !Ref HttpAuthorizer
      Target: !Sub integrations/${HttpIntegration}

  HttpPermission:
    Type: AWS::Lambda::Permission
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref InvoicesFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${HttpApi}/*

Outputs:
  RestApiUrl:
    Value: !Sub https://${RestApi}.execute-api.${AWS::Region}.${AWS::URLSuffix}/live
  HttpApiUrl:
    Value: !Sub https://${HttpApi}.execute-api.${AWS::Region}.${AWS::URLSuffix}/live
