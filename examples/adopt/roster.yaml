# What `bbaccess export` prints for the sandbox's sample company, less the account that runs this.
# With its sys-admin grant in here, `pulumi destroy` would be refused as a lock-out.
users:
  ana:
    display_name: Ana Silva
    email: ana@example.com
  bo:
    display_name: Bo Lindqvist
    email: bo@example.com
  cy:
    display_name: Cy Okafor
    email: cy@example.com
  di:
    display_name: Di Moreau
    email: di@example.com
  ed:
    display_name: Ed Tanaka
    email: ed@example.com

groups:
  interns:
  - ed
  ops:
  - bo
  - cy
  stash-users:
  - ana
  - bo
  - cy
  - di
  - ed

global:
  groups:
    ldap-staff: licensed
    stash-users: licensed

projects:
  DOC:
    default: none
    groups:
      ldap-staff: write
  PAY:
    default: none
    groups:
      ops: read
    repos:
      gateway:
        users:
          di: write
  SRCH:
    default: none
  WEB:
    default: none
    users:
      ana: admin
    repos:
      site:
        groups:
          interns: write
