#!/usr/bin/env node
import "@contrail-es/cli";
