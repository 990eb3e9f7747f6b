openapi: 3.0.3

info:
  title: Scrubbe gateway API
  version: '1'
  description: >-
    The routes that `scrubbe_api` serves, at the paths that nginx.conf.example
    gives them. A request may have unknown fields, and `null` for an optional
    one. If a rate limit counts a request, the response has the RateLimit-*
    headers, whatever its status.

servers:
  - url: http://127.0.0.1:8080

tags:
  - {name: auth, description: Sessions and their tokens.}
  - {name: recovery, description: Password reset and registration. These need `scrubbe_mail`.}
  - {name: keys, description: The caller's own API keys.}
  - {name: admin, description: These need the admin key or the scope `scrubbe:admin`.}
  - {name: operations, description: These follow their location's `scrubbe_auth`.}

security:
  - bearer: []

paths:
  /api/v1/auth/login:
    post:
      operationId: login
      tags: [auth]
      summary: Log in, which starts a session
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [email, password]
              properties:
                email: {$ref: '#/components/schemas/Email'}
                password: {type: string, format: password}
                cookie:
                  type: boolean
                  nullable: true
                  description: >-
                    Where `scrubbe_session` is on, sets the session cookie and
                    returns no tokens. Elsewhere it is ignored.
                tokens:
                  type: boolean
                  nullable: true
                  description: With `cookie`, returns tokens of the same session too.
      responses:
        '200':
          description: The user, with their tokens unless only the cookie was asked for.
          headers:
            Set-Cookie: {schema: {type: string}}
          content:
            application/json:
              schema:
                allOf:
                  - $ref: '#/components/schemas/Success'
                  - properties:
                      data:
                        oneOf:
                          - $ref: '#/components/schemas/Login'
                          - $ref: '#/components/schemas/CookieLogin'
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/auth/refresh-token:
    post:
      operationId: refreshToken
      tags: [auth]
      summary: Exchange a refresh token for a new pair of tokens
      description: >-
        During the grace time, the old refresh token returns the same new one
        again. Using it after that ends the session.
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [refreshToken]
              properties:
                refreshToken: {type: string}
      responses:
        '200':
          description: The new access token and refresh token.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: '#/components/schemas/Success'
                  - properties:
                      data: {$ref: '#/components/schemas/Tokens'}
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/auth/logout:
    post:
      operationId: logout
      tags: [auth]
      summary: End the session of a refresh token, the Bearer token or the cookie
      description: It also clears the cookie of that session.
      security: [{}, {bearer: []}, {cookie: []}]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                refreshToken: {type: string, nullable: true}
      responses:
        '200': {$ref: '#/components/responses/Done'}
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/auth/me:
    get:
      operationId: getMe
      tags: [auth]
      summary: Read the caller's user, with the scopes that their roles grant
      security: [{bearer: []}, {cookie: []}]
      responses:
        '200': {$ref: '#/components/responses/User'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/auth/usage:
    get:
      operationId: getUsage
      tags: [auth]
      summary: Read what is left of the caller's quotas, without using any
      security: [{bearer: []}, {apiKey: []}, {cookie: []}]
      parameters:
        - $ref: '#/components/parameters/usageKey'
      responses:
        '200': {$ref: '#/components/responses/Usage'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/auth/change-password:
    post:
      operationId: changePassword
      tags: [auth]
      summary: Change the caller's password and end their other sessions
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [currentPassword, newPassword]
              properties:
                currentPassword: {type: string, format: password}
                newPassword: {$ref: '#/components/schemas/NewPassword'}
      responses:
        '200': {$ref: '#/components/responses/Done'}
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/auth/sessions:
    get:
      operationId: listSessions
      tags: [auth]
      summary: List the caller's sessions, the newest first
      responses:
        '200':
          description: At most 100 sessions.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: '#/components/schemas/Success'
                  - properties:
                      data:
                        type: array
                        items: {$ref: '#/components/schemas/Session'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/auth/sessions/{sessionId}:
    delete:
      operationId: endSession
      tags: [auth]
      summary: End one of the caller's sessions
      parameters:
        - {name: sessionId, in: path, required: true, schema: {type: string}}
      responses:
        '200': {$ref: '#/components/responses/Done'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '404': {$ref: '#/components/responses/NotFound'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/auth/features:
    get:
      operationId: getFeatures
      tags: [auth]
      summary: Learn what a sign-in page may offer
      security: []
      responses:
        '200':
          description: What is turned on.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: '#/components/schemas/Success'
                  - properties:
                      data: {$ref: '#/components/schemas/Features'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/auth/register:
    post:
      operationId: register
      tags: [recovery]
      summary: Create an unverified user and mail a code
      description: >-
        Needs `scrubbe_registration`. The answer is the same if the email is taken.
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [email, password]
              properties:
                email: {$ref: '#/components/schemas/Email'}
                password: {$ref: '#/components/schemas/NewPassword'}
                firstName: {$ref: '#/components/schemas/Name'}
                lastName: {$ref: '#/components/schemas/Name'}
      responses:
        '201': {$ref: '#/components/responses/Done'}
        '400': {$ref: '#/components/responses/Invalid'}
        '404': {$ref: '#/components/responses/NotFound'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/auth/verify_email:
    post:
      operationId: verifyEmail
      tags: [recovery]
      summary: Verify an email with the mailed code
      description: If a `password` is given, it replaces the registered one.
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              allOf:
                - $ref: '#/components/schemas/Registrant'
                - required: [code]
                  properties:
                    code:
                      oneOf: [{type: string}, {type: integer}]
                      example: '042917'
                    password: {$ref: '#/components/schemas/NewPassword'}
      responses:
        '200':
          description: The email is verified.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: '#/components/schemas/Success'
                  - properties:
                      data: {$ref: '#/components/schemas/Verification'}
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '404': {$ref: '#/components/responses/NotFound'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/auth/resend_otp:
    post:
      operationId: resendCode
      tags: [recovery]
      summary: Mail a new code
      description: The answer is the same for an unknown user.
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/Registrant'}
      responses:
        '200': {$ref: '#/components/responses/Done'}
        '400': {$ref: '#/components/responses/Invalid'}
        '404': {$ref: '#/components/responses/NotFound'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/auth/forgot-password:
    post:
      operationId: forgotPassword
      tags: [recovery]
      summary: Mail a reset link
      description: The answer is the same for an unknown user.
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [email]
              properties:
                email: {$ref: '#/components/schemas/Email'}
      responses:
        '200': {$ref: '#/components/responses/Done'}
        '400': {$ref: '#/components/responses/Invalid'}
        '404': {$ref: '#/components/responses/NotFound'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/auth/reset-password:
    post:
      operationId: resetPassword
      tags: [recovery]
      summary: Set a password with the mailed token, and end all sessions
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [token, password]
              properties:
                token: {type: string}
                password: {$ref: '#/components/schemas/NewPassword'}
      responses:
        '200': {$ref: '#/components/responses/Done'}
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '404': {$ref: '#/components/responses/NotFound'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/auth/validate-reset-token:
    post:
      operationId: validateResetToken
      tags: [recovery]
      summary: Test a reset token without using it up
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [token]
              properties:
                token: {type: string}
      responses:
        '200':
          description: Whether the token would reset a password now.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: '#/components/schemas/Success'
                  - properties:
                      data:
                        type: object
                        required: [valid]
                        properties:
                          valid: {type: boolean}
        '400': {$ref: '#/components/responses/Invalid'}
        '404': {$ref: '#/components/responses/NotFound'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/apikey/createapikey:
    post:
      operationId: createKey
      tags: [keys]
      summary: Create an API key with some of the caller's scopes
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/KeyCreation'}
      responses:
        '201': {$ref: '#/components/responses/NewKey'}
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '409': {$ref: '#/components/responses/Conflict'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/apikey/apikeys:
    get:
      operationId: listKeys
      tags: [keys]
      summary: List the caller's API keys
      responses:
        '200': {$ref: '#/components/responses/Keys'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/apikey/{keyId}/rotate:
    parameters:
      - $ref: '#/components/parameters/keyId'
    post:
      operationId: rotateKey
      tags: [keys]
      summary: Rotate an API key, which gives it a new value
      requestBody: {$ref: '#/components/requestBodies/Rotation'}
      responses:
        '200': {$ref: '#/components/responses/NewKey'}
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/apikey/{keyId}/revoke:
    parameters:
      - $ref: '#/components/parameters/keyId'
    post:
      operationId: revokeKey
      tags: [keys]
      summary: Revoke an API key permanently; it stays listed
      responses:
        '200': {$ref: '#/components/responses/Key'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '404': {$ref: '#/components/responses/NotFound'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/apikey/{keyId}:
    parameters:
      - $ref: '#/components/parameters/keyId'
    patch:
      operationId: updateKey
      tags: [keys]
      summary: Rename, suspend, reactivate or restrict an API key
      requestBody: {$ref: '#/components/requestBodies/KeyChange'}
      responses: &keyChangeResponses
        '200': {$ref: '#/components/responses/Key'}
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}
    put:
      operationId: putKey
      tags: [keys]
      summary: The same as PATCH
      requestBody: {$ref: '#/components/requestBodies/KeyChange'}
      responses: *keyChangeResponses
    delete:
      operationId: deleteKey
      tags: [keys]
      summary: Delete an API key
      responses:
        '200': {$ref: '#/components/responses/Done'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '404': {$ref: '#/components/responses/NotFound'}
        '429': {$ref: '#/components/responses/Limited'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/admin/users:
    post:
      operationId: createUser
      tags: [admin]
      summary: Create a person, who does not have to verify their email, or a service account
      security: &admin [{apiKey: []}, {bearer: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              allOf:
                - $ref: '#/components/schemas/UserChange'
                - anyOf: [{required: [email, password]}, {required: [type, name]}]
                  properties:
                    type:
                      type: string
                      description: >-
                        `service` makes a service account, which takes no email or
                        password. Any other value is ignored.
                    id: {type: string, nullable: true, maxLength: 255}
      responses:
        '201': {$ref: '#/components/responses/User'}
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '409': {$ref: '#/components/responses/Conflict'}
        default: {$ref: '#/components/responses/Failure'}
    get:
      operationId: listUsers
      tags: [admin]
      summary: Find a user by email, or search or list users page by page
      security: *admin
      parameters:
        - {name: email, in: query, schema: {type: string}}
        - name: search
          in: query
          description: Part of an email, name or id, in any letter case. Not together with `email`.
          schema: {type: string, maxLength: 1024}
        - name: type
          in: query
          description: "`service` lists only service accounts, and `user` only people. Any other value is ignored."
          schema: {type: string}
        - name: cursor
          in: query
          description: The `nextCursor` of the previous page. Send the same `search` and `type` with it.
          schema: {type: string}
        - name: limit
          in: query
          description: More than 1000 counts as 1000.
          schema: {type: integer, minimum: 1}
      responses:
        '200':
          description: One page of users. On the last page, `nextCursor` is null.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: '#/components/schemas/Success'
                  - properties:
                      data: {$ref: '#/components/schemas/UserPage'}
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/admin/users/{userId}:
    parameters:
      - $ref: '#/components/parameters/userId'
    get:
      operationId: getUser
      tags: [admin]
      summary: Read a user
      security: *admin
      responses:
        '200': {$ref: '#/components/responses/User'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        default: {$ref: '#/components/responses/Failure'}
    patch:
      operationId: updateUser
      tags: [admin]
      summary: Change the fields that are given
      security: *admin
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/UserChange'}
      responses:
        '200': {$ref: '#/components/responses/User'}
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        default: {$ref: '#/components/responses/Failure'}
    delete:
      operationId: deleteUser
      tags: [admin]
      summary: Delete a user with their API keys and sessions
      security: *admin
      responses: &userActionResponses
        '200': {$ref: '#/components/responses/Done'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/admin/users/{userId}/logout:
    parameters:
      - $ref: '#/components/parameters/userId'
    post:
      operationId: logoutUser
      tags: [admin]
      summary: End all of a user's sessions
      security: *admin
      responses: *userActionResponses

  /api/v1/admin/users/{userId}/usage:
    parameters:
      - $ref: '#/components/parameters/userId'
    get:
      operationId: getUsersUsage
      tags: [admin]
      summary: Read the usage of an account and of each of its keys
      security: *admin
      parameters:
        - $ref: '#/components/parameters/usageKey'
      responses:
        '200': {$ref: '#/components/responses/Usage'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/admin/users/{userId}/apikeys:
    parameters:
      - $ref: '#/components/parameters/userId'
    post:
      operationId: createUserKey
      tags: [admin]
      summary: Create an API key with some of a user's scopes, or import an existing key
      description: >-
        With `key` or `sha256` it imports that key, and the answer has no `key`. If
        the user has that key already, nothing changes and the answer is 200.
      security: *admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              anyOf:
                - $ref: '#/components/schemas/KeyCreation'
                - allOf:
                    - $ref: '#/components/schemas/ExistingKey'
                    - required: [name]
      responses:
        '200': {$ref: '#/components/responses/Key'}
        '201': {$ref: '#/components/responses/Key'}
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        default: {$ref: '#/components/responses/Failure'}
    get:
      operationId: listUserKeys
      tags: [admin]
      summary: List a user's API keys
      security: *admin
      responses:
        '200': {$ref: '#/components/responses/Keys'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/admin/users/{userId}/apikeys/{keyId}:
    parameters:
      - $ref: '#/components/parameters/userId'
      - $ref: '#/components/parameters/keyId'
    patch:
      operationId: updateUserKey
      tags: [admin]
      summary: Rename, suspend or reactivate a user's API key
      security: *admin
      requestBody: {$ref: '#/components/requestBodies/KeyChange'}
      responses:
        '200': {$ref: '#/components/responses/Key'}
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        default: {$ref: '#/components/responses/Failure'}
    delete:
      operationId: deleteUserKey
      tags: [admin]
      summary: Delete a user's API key
      security: *admin
      responses: *userActionResponses

  /api/v1/admin/users/{userId}/apikeys/{keyId}/rotate:
    parameters:
      - $ref: '#/components/parameters/userId'
      - $ref: '#/components/parameters/keyId'
    post:
      operationId: rotateUserKey
      tags: [admin]
      summary: Rotate a user's API key, which gives it a new value
      security: *admin
      requestBody: {$ref: '#/components/requestBodies/Rotation'}
      responses:
        '200': {$ref: '#/components/responses/NewKey'}
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/admin/users/{userId}/apikeys/{keyId}/revoke:
    parameters:
      - $ref: '#/components/parameters/userId'
      - $ref: '#/components/parameters/keyId'
    post:
      operationId: revokeUserKey
      tags: [admin]
      summary: Revoke a user's API key
      security: *admin
      responses:
        '200': {$ref: '#/components/responses/Key'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/admin/roles:
    get:
      operationId: listRoles
      tags: [admin]
      summary: List the roles that the configuration declares
      security: *admin
      responses:
        '200':
          description: The roles, each with the scopes that it grants.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: '#/components/schemas/Success'
                  - properties:
                      data:
                        type: array
                        items: {$ref: '#/components/schemas/Role'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/admin/import:
    post:
      operationId: importUsers
      tags: [admin]
      summary: Import users with their password hashes
      description: A bad row is reported and does not stop the rest.
      security: *admin
      requestBody: &importFile
        required: true
        content:
          application/json:
            schema:
              type: array
              items: {$ref: '#/components/schemas/ImportRow'}
          application/x-ndjson:
            schema: {$ref: '#/components/schemas/ImportRow'}
      responses: &importResponses
        '200':
          description: What happened to the rows.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: '#/components/schemas/Success'
                  - properties:
                      data: {$ref: '#/components/schemas/ImportReport'}
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/admin/import/check:
    post:
      operationId: checkImport
      tags: [admin]
      summary: Say what an import would do, and change nothing
      description: Each row is judged against Redis as it is, not against earlier rows.
      security: *admin
      requestBody: *importFile
      responses: *importResponses

  /api/v1/admin/export:
    get:
      operationId: exportUsers
      tags: [admin]
      summary: Export all users, with the hashes of their passwords and API keys
      security: *admin
      responses:
        '200':
          description: One user on each line, in the form that the import reads.
          content:
            application/x-ndjson:
              schema: {$ref: '#/components/schemas/ExportedUser'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/admin/limits:
    get:
      operationId: listLimitGroups
      tags: [admin]
      summary: List the rate limit groups
      security: *admin
      responses:
        '200':
          description: >-
            The built-in groups, and then the others in the configuration's order. Groups with a
            dot in their name are left out.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: '#/components/schemas/Success'
                  - properties:
                      data:
                        type: array
                        items: {$ref: '#/components/schemas/LimitGroup'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        default: {$ref: '#/components/responses/Failure'}

  /api/v1/admin/limits/{group}/{subject}:
    parameters:
      - {name: group, in: path, required: true, schema: {type: string}}
      - name: subject
        in: path
        required: true
        description: What the rate limit group counts by, such as a user id or an IP address.
        schema: {type: string}
      - name: by
        in: query
        description: The kind of subject, if its form does not show that. `address` is an IP address.
        schema: {$ref: '#/components/schemas/SubjectKind'}
    get:
      operationId: getCounter
      tags: [admin]
      summary: Read a rate limit counter
      security: *admin
      responses: &counterResponses
        '200':
          description: The counter.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: '#/components/schemas/Success'
                  - properties:
                      data: {$ref: '#/components/schemas/Counter'}
        '400': {$ref: '#/components/responses/Invalid'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        default: {$ref: '#/components/responses/Failure'}
    delete:
      operationId: resetCounter
      tags: [admin]
      summary: Reset a rate limit counter
      security: *admin
      responses: *counterResponses

  /health:
    get:
      operationId: getHealth
      tags: [operations]
      summary: Check whether Redis answers and accepts writes
      security: []
      parameters:
        - name: writes
          in: query
          description: With `1`, the answer is also 503 if Redis refuses writes.
          schema: {type: string}
      responses:
        '200':
          description: Redis answers.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: '#/components/schemas/Success'
                  - properties:
                      data: {$ref: '#/components/schemas/Health'}
        '503':
          description: >-
            Redis cannot answer. With `writes=1`, it may instead be refusing
            writes, and the response then has `data`.
          headers:
            Retry-After: {$ref: '#/components/headers/Retry-After'}
          content:
            application/json:
              schema:
                type: object
                required: [success, message]
                additionalProperties: false
                properties:
                  success: {type: boolean, enum: [false]}
                  message: {type: string}
                  data: {$ref: '#/components/schemas/Health'}
        default: {$ref: '#/components/responses/Failure'}

  /metrics:
    get:
      operationId: getMetrics
      tags: [operations]
      summary: Read the metrics
      security: []
      responses:
        '200':
          description: Prometheus's text format.
          content:
            text/plain:
              schema: {type: string}
        default: {$ref: '#/components/responses/Failure'}

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer, bearerFormat: JWT}
    apiKey:
      type: apiKey
      in: header
      name: X-API-Key
      description: >-
        An API key may also come as a Bearer token, or from another
        `scrubbe_key_source`. The admin key may not.
    cookie:
      type: apiKey
      in: cookie
      name: scrubbe_session
      description: Over HTTPS, its name starts with `__Host-` or `__Secure-`.

  parameters:
    keyId: {name: keyId, in: path, required: true, schema: {type: string}}
    usageKey:
      name: key
      in: query
      description: The id of one of the user's keys, whose usage is then the answer.
      schema: {type: string}
    userId:
      name: userId
      in: path
      required: true
      description: If a path cannot hold the id, write `-` here and add `?id=` with the id.
      schema: {type: string}

  requestBodies:
    Rotation:
      content:
        application/json:
          schema:
            type: object
            properties:
              graceSeconds:
                type: integer
                nullable: true
                minimum: 0
                default: 0
                description: How long the old value still works.

    KeyChange:
      required: true
      content:
        application/json:
          schema:
            type: object
            properties:
              name: {$ref: '#/components/schemas/Name'}
              isActive: {type: boolean, nullable: true}
              allowedIps: {$ref: '#/components/schemas/AllowedIps'}
              limits: {$ref: '#/components/schemas/Limits'}
              meta: {$ref: '#/components/schemas/Meta'}

  headers:
    Retry-After:
      description: Seconds to wait.
      required: true
      schema: {type: integer, minimum: 1}

  responses:
    Done:
      description: Done.
      content:
        application/json:
          schema: {$ref: '#/components/schemas/Success'}

    User:
      description: The user.
      content:
        application/json:
          schema:
            allOf:
              - $ref: '#/components/schemas/Success'
              - properties:
                  data: {$ref: '#/components/schemas/User'}

    Key:
      description: The key's record.
      content:
        application/json:
          schema:
            allOf:
              - $ref: '#/components/schemas/Success'
              - properties:
                  data: {$ref: '#/components/schemas/Key'}

    NewKey:
      description: The key's record, with the only copy of its value.
      content:
        application/json:
          schema:
            allOf:
              - $ref: '#/components/schemas/Success'
              - properties:
                  data:
                    allOf:
                      - $ref: '#/components/schemas/Key'
                      - required: [key]

    Keys:
      description: The keys' records, newest first.
      content:
        application/json:
          schema:
            allOf:
              - $ref: '#/components/schemas/Success'
              - properties:
                  data:
                    type: array
                    items: {$ref: '#/components/schemas/Key'}

    Usage:
      description: What is left of each quota, and any history.
      content:
        application/json:
          schema:
            allOf:
              - $ref: '#/components/schemas/Success'
              - properties:
                  data: {$ref: '#/components/schemas/Usage'}

    Failure:
      description: >-
        Any other refusal, such as 405, 413, 429 or 503. The message says why.
      content: &failure
        application/json:
          schema: {$ref: '#/components/schemas/Failure'}

    Invalid:
      description: The body is not a JSON object, or a field is wrong.
      content:
        application/json:
          schema: {$ref: '#/components/schemas/Invalid'}

    Unauthorized:
      description: The credential is missing, wrong, expired or revoked.
      headers:
        WWW-Authenticate:
          required: true
          schema: {type: string, pattern: '^Bearer'}
      content: *failure

    Forbidden:
      description: The credential is valid, but lacks what the message names.
      headers:
        WWW-Authenticate:
          description: If a scope is missing, this has `insufficient_scope` and the `scope` to ask for.
          schema: {type: string, pattern: '^Bearer'}
      content: *failure

    NotFound:
      description: No such record, or the route is turned off.
      content: *failure

    Conflict:
      description: >-
        The email or id is taken, the key is revoked, expired or another account's,
        or its owner is unverified or has too many keys.
      content: *failure

    Limited:
      description: Over a rate limit.
      headers:
        Retry-After:
          description: Seconds to wait. Absent if the cost exceeds the limit, so that no wait can help.
          schema: {type: integer, minimum: 1}
        RateLimit-Limit:
          description: The limit of the group with the longest wait.
          required: true
          schema: {type: integer}
        RateLimit-Remaining:
          required: true
          schema: {type: integer, minimum: 0}
        RateLimit-Reset:
          description: Seconds until that group has room for the request.
          required: true
          schema: {type: integer, minimum: 0}
        RateLimit-Policy:
          description: The limit and window of each rate limit group that applies, with no limit twice.
          required: true
          schema: {type: string, example: '200;w=900, 10;w=900'}
      content: *failure

    Unavailable:
      description: Redis cannot answer.
      headers:
        Retry-After: {$ref: '#/components/headers/Retry-After'}
      content: *failure

  schemas:
    Success:
      type: object
      required: [success, message, data]
      additionalProperties: false
      properties:
        success: {type: boolean, enum: [true]}
        message: {type: string}
        data: {nullable: true}

    Failure:
      type: object
      required: [success, message]
      additionalProperties: false
      properties:
        success: {type: boolean, enum: [false]}
        message: {type: string}

    Health:
      type: object
      required: [writable]
      additionalProperties: false
      properties:
        writable: {type: boolean}

    Invalid:
      type: object
      required: [success, message]
      additionalProperties: false
      properties:
        success: {type: boolean, enum: [false]}
        message: {type: string}
        errors:
          type: array
          description: Each names a field.
          items: {type: string}

    Time:
      type: string
      format: date-time
      pattern: &time '^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$'

    TimeOrNull: {type: string, format: date-time, pattern: *time, nullable: true}

    Email:
      type: string
      description: Accepted in any letter case, and stored in lower case.
      example: engineer@example.com

    NewPassword: {type: string, format: password, minLength: 8, maxLength: 256}

    Name: {type: string, maxLength: 200}

    ServiceName: {type: string, minLength: 1, maxLength: 200, description: Only for a service account.}

    LimitGroup:
      type: object
      required: [group, by, limit, window, calendar, inUse]
      additionalProperties: false
      properties:
        group: {type: string}
        by:
          type: string
          enum: [caller, owner, address, email, value]
          description: What it counts by. `address` is the IP address, and `value` is its `key=`.
        limit: {type: integer, nullable: true, description: Null if it comes from a variable.}
        window: {type: integer, nullable: true, description: In seconds. Null if it has a `calendar`.}
        calendar: {type: string, nullable: true, enum: [day, month, null]}
        inUse:
          type: boolean
          description: >-
            Whether a location that takes a credential applies it, by `scrubbe_limit` or by default.
            The groups that the API's routes add by themselves, such as `auth`, do not count.

    Role:
      type: object
      required: [name, scopes]
      additionalProperties: false
      properties:
        name: {type: string}
        scopes: {$ref: '#/components/schemas/Scopes'}

    Roles:
      type: array
      maxItems: 32
      items: {type: string, maxLength: 64, example: ENGINEER}

    Scopes:
      type: array
      items:
        type: string
        description: A final `*` is a wildcard for the rest of the scope.
        pattern: '^[\x21\x23-\x5B\x5D-\x7E]+$'
        minLength: 1
        maxLength: 128
        example: 'incidents:read'

    Environment:
      type: string
      enum: [PRODUCTION, STAGING, DEVELOPMENT]
      default: DEVELOPMENT

    Limits:
      type: object
      nullable: true
      description: >-
        A limit in place of each named group's. Only admins and import set it.
        PATCH merges it with what is there, and null removes a group, or all.
      additionalProperties: {type: integer, nullable: true, minimum: 0, maximum: 1000000000000}
      example: {global: 5000}

    Meta:
      type: object
      nullable: true
      description: >-
        Up to 32 names with text values, in 2 KiB, for the upstream. It is set
        and merged in the same way as limits.
      additionalProperties: {type: string, nullable: true}
      example: {plan: paid}

    AllowedIps:
      type: array
      nullable: true
      maxItems: 100
      description: The IP addresses and CIDR ranges that may use the key. With none, all may.
      items: {type: string, example: 192.0.2.0/24}

    User:
      type: object
      required: [id, email, firstName, lastName, roles]
      description: Only the admin API gives type, isActive, emailVerified, createdAt, limits and meta.
      additionalProperties: false
      properties:
        id: {type: string}
        type: {type: string, enum: [user, service]}
        name: {$ref: '#/components/schemas/ServiceName'}
        email: {type: string, nullable: true, description: Null for a service account.}
        firstName: {$ref: '#/components/schemas/Name'}
        lastName: {$ref: '#/components/schemas/Name'}
        roles: {$ref: '#/components/schemas/Roles'}
        isActive: {type: boolean}
        emailVerified: {type: boolean}
        createdAt: {$ref: '#/components/schemas/Time'}
        limits: {$ref: '#/components/schemas/Limits'}
        meta: {$ref: '#/components/schemas/Meta'}
        scopes:
          description: Only from `GET me`.
          allOf: [{$ref: '#/components/schemas/Scopes'}]

    UserChange:
      type: object
      properties:
        name: {$ref: '#/components/schemas/ServiceName'}
        email: {$ref: '#/components/schemas/Email'}
        password: {$ref: '#/components/schemas/NewPassword'}
        firstName: {$ref: '#/components/schemas/Name'}
        lastName: {$ref: '#/components/schemas/Name'}
        roles: {$ref: '#/components/schemas/Roles'}
        isActive: {type: boolean}
        emailVerified: {type: boolean, description: Only for PATCH.}
        limits: {$ref: '#/components/schemas/Limits'}
        meta: {$ref: '#/components/schemas/Meta'}

    UserPage:
      type: object
      required: [items, nextCursor]
      additionalProperties: false
      properties:
        items:
          type: array
          items: {$ref: '#/components/schemas/User'}
        nextCursor: {type: string, nullable: true}

    Registrant:
      type: object
      anyOf: [{required: [email]}, {required: [userId]}]
      properties:
        email: {$ref: '#/components/schemas/Email'}
        userId: {type: string}

    Verification:
      type: object
      required: [needsPassword]
      additionalProperties: false
      properties:
        needsPassword:
          type: boolean
          description: >-
            The email was registered with different passwords, and this request
            gave none, so the user has to reset the password.

    Tokens:
      type: object
      required: [accessToken, refreshToken, expiresIn]
      properties:
        accessToken: {type: string}
        refreshToken: {type: string}
        expiresIn:
          type: integer
          description: Seconds until the access token expires.

    Login:
      allOf:
        - $ref: '#/components/schemas/Tokens'
        - required: [user, tokens]
          properties:
            user: {$ref: '#/components/schemas/User'}
            tokens:
              type: object
              description: The same two tokens again.
              required: [accessToken, refreshToken]
              properties:
                accessToken: {type: string}
                refreshToken: {type: string}

    CookieLogin:
      type: object
      additionalProperties: false
      required: [user]
      properties:
        user: {$ref: '#/components/schemas/User'}

    Session:
      type: object
      additionalProperties: false
      required: [id, createdAt, lastUsedAt, address, userAgent, current]
      properties:
        id: {type: string}
        createdAt: {$ref: '#/components/schemas/TimeOrNull'}
        lastUsedAt: {$ref: '#/components/schemas/Time'}
        address: {type: string, nullable: true, description: The IP address of the login.}
        userAgent: {type: string, nullable: true, maxLength: 256}
        current: {type: boolean, description: The request was made in this session.}

    Features:
      type: object
      additionalProperties: false
      required: [mail, registration, sessions, usageHistory]
      properties:
        mail: {type: boolean}
        registration: {type: boolean}
        sessions: {type: boolean, description: "`scrubbe_session` is on at this API's location."}
        usageHistory: {type: boolean}
        usageHistoryDays: {type: integer, minimum: 1, description: How many days are kept. Only if the history is on.}
        hasCookie:
          type: boolean
          enum: [true]
          description: >-
            Only if sessions are on, and the request has a session cookie that is correctly signed
            and has not expired. Redis is not asked about it, so its session may have ended.
        sessionDomain: {type: string, description: "Its `domain=`, if it has one."}

    KeyCreation:
      type: object
      required: [name, scopes]
      properties:
        name: {$ref: '#/components/schemas/Name'}
        scopes: {$ref: '#/components/schemas/Scopes'}
        environment: {$ref: '#/components/schemas/Environment'}
        expiresAt:
          type: string
          nullable: true
          description: A future RFC 3339 time with any offset, or a date (midnight UTC).
        expiresInDays:
          type: integer
          nullable: true
          minimum: 1
          maximum: 36500
          description: Used where there is no expiresAt.
        allowedIps: {$ref: '#/components/schemas/AllowedIps'}
        limits: {$ref: '#/components/schemas/Limits'}
        meta: {$ref: '#/components/schemas/Meta'}

    ExistingKey:
      type: object
      anyOf: [{required: [key]}, {required: [sha256]}]
      properties:
        key: {type: string, nullable: true, minLength: 1, maxLength: 4096}
        sha256:
          type: string
          nullable: true
          description: The key's SHA-256, in hex or base64.
        name: {$ref: '#/components/schemas/Name'}
        scopes:
          type: array
          nullable: true
          description: With none, the key has its owner's, but never `scrubbe:admin`.
          items: {type: string}
        environment: {$ref: '#/components/schemas/Environment'}
        expiresAt: {type: string, nullable: true}
        expiresInDays: {type: integer, nullable: true}
        allowedIps: {$ref: '#/components/schemas/AllowedIps'}
        limits: {$ref: '#/components/schemas/Limits'}
        meta: {$ref: '#/components/schemas/Meta'}

    Key:
      type: object
      required:
        [id, name, environment, scopes, isActive, isRevoked, prefix, expiresAt,
         lastUsedAt, createdAt, allowedIps, allowedIpsSetByAdmin, limits, meta]
      additionalProperties: false
      properties:
        id: {type: string, pattern: '^[A-Za-z0-9]{28}$'}
        name: {$ref: '#/components/schemas/Name'}
        environment: {$ref: '#/components/schemas/Environment'}
        scopes: {$ref: '#/components/schemas/Scopes'}
        isActive: {type: boolean}
        isRevoked: {type: boolean, description: The key is permanently inactive.}
        prefix: {type: string, description: The start of the key's value. Empty for an imported value.}
        expiresAt: {$ref: '#/components/schemas/TimeOrNull'}
        lastUsedAt: {$ref: '#/components/schemas/TimeOrNull'}
        createdAt: {$ref: '#/components/schemas/Time'}
        allowedIps: {$ref: '#/components/schemas/AllowedIps'}
        allowedIpsSetByAdmin: {type: boolean, description: Only an admin can change allowedIps.}
        limits: {$ref: '#/components/schemas/Limits'}
        meta: {$ref: '#/components/schemas/Meta'}
        key:
          type: string
          description: The key's value. Only creating and rotating a key return it.
          pattern: '^sk_(live|test)_[A-Za-z0-9]+$'

    ExportedUser:
      type: object
      anyOf: [{required: [email]}, {required: [type, id, name]}]
      additionalProperties: false
      properties:
        scrubbeFormat: {type: integer, description: Marks an exported user.}
        id: {type: string}
        type: {type: string, description: '`service` for a service account.'}
        name: {$ref: '#/components/schemas/ServiceName'}
        email: {$ref: '#/components/schemas/Email'}
        passwordHash:
          type: string
          nullable: true
          description: Argon2id, or the hash with which the user was imported.
        firstName: {$ref: '#/components/schemas/Name'}
        lastName: {$ref: '#/components/schemas/Name'}
        roles: {$ref: '#/components/schemas/Roles'}
        isActive: {type: boolean}
        emailVerified: {type: boolean}
        createdAt: {$ref: '#/components/schemas/Time'}
        limits: {$ref: '#/components/schemas/Limits'}
        meta: {$ref: '#/components/schemas/Meta'}
        apiKeys:
          type: array
          items: {$ref: '#/components/schemas/ExportedKey'}

    ExportedKey:
      type: object
      required: [id, name, environment, scopes, state, hash]
      additionalProperties: false
      properties:
        id: {type: string}
        name: {$ref: '#/components/schemas/Name'}
        environment: {$ref: '#/components/schemas/Environment'}
        scopes: {$ref: '#/components/schemas/Scopes'}
        state: {type: string, enum: [active, suspended, revoked]}
        hash: {type: string}
        importedHash: {type: string, description: The hash with which the key was imported.}
        oldHash:
          type: string
          nullable: true
          description: The hash of the key's previous value, after a rotation with a grace time.
        oldHashUntil: {$ref: '#/components/schemas/TimeOrNull'}
        expiresAt: {$ref: '#/components/schemas/TimeOrNull'}
        lastUsedAt: {$ref: '#/components/schemas/TimeOrNull'}
        createdAt: {$ref: '#/components/schemas/Time'}
        allowedIps: {$ref: '#/components/schemas/AllowedIps'}
        allowedIpsSetByAdmin: {type: boolean, description: Only an admin can change allowedIps.}
        limits: {$ref: '#/components/schemas/Limits'}
        meta: {$ref: '#/components/schemas/Meta'}

    ImportRow:
      description: import-format.md lists the other names and forms that a row may have.
      anyOf:
        - $ref: '#/components/schemas/ExportedUser'
        - type: object
          required: [apiKeys]
          anyOf: [{required: [email]}, {required: [id]}]
          properties:
            apiKeys:
              type: array
              items:
                allOf:
                  - $ref: '#/components/schemas/ExistingKey'
                  - properties:
                      state: {type: string, enum: [active, suspended, revoked]}
                      createdAt: {$ref: '#/components/schemas/TimeOrNull'}
                      lastUsedAt: {$ref: '#/components/schemas/TimeOrNull'}

    ImportReport:
      type: object
      required: [created, skipped, failed, ignoredFields]
      additionalProperties: false
      properties:
        created: {type: integer}
        skipped: {type: integer}
        failed:
          type: array
          items:
            type: object
            required: [line, message]
            properties:
              line: {type: integer}
              message: {type: string}
        failedOmitted:
          type: integer
          description: The number of failed rows beyond the 1000 that are listed.
        ignoredFields:
          type: array
          description: The names of up to 200 columns that were not used.
          items: {type: string}
        keys:
          type: object
          description: Only where rows have API keys with `key` or `sha256`.
          required: [added, skipped, existingOwners]
          additionalProperties: false
          properties:
            added: {type: integer}
            skipped: {type: integer, description: Keys that the gateway knew already.}
            existingOwners:
              type: array
              description: The first 1000 rows that gave keys to an account that existed.
              items:
                type: object
                required: [id, email, keys]
                properties:
                  id: {type: string}
                  email: {type: string, nullable: true}
                  keys: {type: integer}

    Counter:
      type: object
      required: [group, by, count, limit, remaining, reset, window]
      additionalProperties: false
      properties:
        group: {type: string}
        by: {$ref: '#/components/schemas/SubjectKind'}
        ownerId: {type: string, description: Only where the subject is an API key's id.}
        count: {type: integer}
        limit: &limit
          type: integer
          nullable: true
          description: Null if the limit comes from a variable that only a request can fill in.
        remaining: &remaining {type: integer, nullable: true}
        reset: &reset
          type: integer
          nullable: true
          description: Seconds until the quota is whole again. Null for GCRA if the limit is.
        window: &window {type: integer, description: The window's length in seconds.}
        burst: &burst
          type: integer
          description: Only for a group with `burst=`. It is the most that can remain.

    Quotas:
      type: array
      items:
        type: object
        required: [group, limit, remaining, reset, window]
        additionalProperties: false
        properties:
          group: {type: string}
          limit: *limit
          remaining: *remaining
          reset: *reset
          window: *window
          burst: *burst

    History:
      type: array
      description: Only with `scrubbe_usage_history`. The days that had requests, the oldest first.
      items:
        type: object
        required: [date, passed, limited]
        additionalProperties: false
        properties:
          date: {type: string, format: date}
          passed: {type: integer}
          limited: {type: integer}

    Usage:
      type: object
      required: [limits]
      additionalProperties: false
      properties:
        limits: {$ref: '#/components/schemas/Quotas'}
        history: {$ref: '#/components/schemas/History'}
        keys:
          type: array
          description: Only in the admin API, without `?key=`.
          items:
            type: object
            required: [id, name, limits]
            additionalProperties: false
            properties:
              id: {type: string}
              name: {$ref: '#/components/schemas/Name'}
              limits: {$ref: '#/components/schemas/Quotas'}
              history: {$ref: '#/components/schemas/History'}

    SubjectKind: {type: string, enum: [user, key, address, value]}
